#include "core/record/filter/terms.h"

#include "core/record/filter/period.h"
#include "core/text/number.h"
#include "core/text/time/typed.h"

#define ALL_LEVELS (((1U << LEVEL_COUNT) - 1) & ~(1U << LEVEL_UNKNOWN))

static int set_regex(struct filter *filter, struct lexer *lexer, const struct token *token, struct filter_node *node) {
    size_t fault;
    if (filter_new_regex(filter, token->text, REGEX_CASELESS, &node->regex, &fault, lexer->error) == 0)
        return 0;
    error_point_at(lexer->error, lexer->source, token->offset + (token->form != TOKEN_BARE) + fault);
    return -EINVAL;
}

static void set_globs(struct filter *filter, const struct token *tokens, size_t count, struct filter_node *node) {
    node->globs = arena_alloc(&filter->arena, count * sizeof *node->globs);
    node->glob_count = count;
    for (size_t i = 0; i < count; i++)
        node->globs[i] = glob_compile(&filter->arena, tokens[i].text, tokens[i].form == TOKEN_BARE, tokens[i].open_end);
}

int filter_text_term(struct filter *filter, struct lexer *lexer, const struct token *token, struct filter_node **out) {
    bool everything = !token->text.size || (token->form == TOKEN_BARE && span_equal(token->text, SPAN("*")));
    *out = filter_new_node(filter, everything ? FILTER_AND : token->form == TOKEN_REGEX ? FILTER_REGEX : FILTER_TEXT);
    if ((*out)->kind == FILTER_TEXT)
        set_globs(filter, token, 1, *out);
    return (*out)->kind == FILTER_REGEX ? set_regex(filter, lexer, token, *out) : 0;
}

static bool read_date(struct span text, struct rational *out) {
    int64_t time = span_at(text, 4) == '-' ? time_typed(text, 0) : TIME_UNKNOWN;
    *out = rational_of_signed(time);
    return time != TIME_UNKNOWN;
}

/* In quotes, an address with a slash that may as well be a host and its port stays text. */
static int set_networks(struct filter *filter, struct lexer *lexer, const struct comparison *comparison,
                        struct filter_node *node) {
    VECTOR_EACH (value, &comparison->values) {
        struct network network;
        enum network_form form = value->open_end ? NETWORK_NONE : network_parse(value->text, &network);
        if (form == NETWORK_NONE || (form != NETWORK_EXACT && value->form != TOKEN_BARE))
            continue;
        if (form == NETWORK_BAD_PREFIX)
            return lexer_fail(lexer, value->offset,
                              "a network's prefix is at most /32, or /128 in IPv6; quote the value to find it as text");
        if (!node->networks)
            node->networks = arena_aligned(&filter->arena, comparison->values.count * sizeof network);
        node->networks[node->network_count++] = network;
    }
    return 0;
}

/* Sets what <, <=, > or >= compares with. */
static int set_bound(struct lexer *lexer, const struct token *value, struct filter_node *node) {
    struct period period;
    if (span_at(value->text, 4) == '-' && period_parse(value->text, 0, &period)) {
        node->number = rational_of_signed(node->comparison == FILTER_AT_MOST ? period.last : period.first);
        node->read_number = read_date;
        return 0;
    }
    if (number_parse(value->text, &node->number))
        return 0;
    node->quantity = number_parse_quantity(value->text, &node->number);
    if (!node->quantity)
        return lexer_fail(lexer, value->offset,
                          "expected a number or a date to compare with, or a duration or size such as 500ms or 1MB; "
                          "quote the whole term to find it as text");
    struct rational unit;
    enum quantity_kind named = number_unit_of_name(node->field.key, &unit);
    if (named == node->quantity)
        node->plain_unit = unit;
    else if (!named && node->quantity == QUANTITY_SIZE && node->kind == FILTER_FIELD)
        node->plain_unit = rational_of_unsigned(1);
    return 0;
}

static int field_term(struct filter *filter, struct lexer *lexer, const struct comparison *comparison,
                      struct filter_node *node) {
    const struct token *value = comparison->values.items;
    char *key = arena_alloc(&filter->arena, comparison->key.text.size);
    for (size_t i = 0; i < comparison->key.text.size; i++)
        key[i] = ascii_lower(comparison->key.text.data[i]);
    node->field = field_name_of((struct span){ key, comparison->key.text.size });
    node->comparison = comparison->op;
    if (comparison->op == FILTER_MATCHES || comparison->op == FILTER_NOT_MATCHES)
        return set_regex(filter, lexer, value, node);
    if (comparison->op >= FILTER_LESS)
        return set_bound(lexer, value, node);
    set_globs(filter, value, comparison->values.count, node);
    return set_networks(filter, lexer, comparison, node);
}

/* The levels whose names pass the node's test, as if the name were the value of the field. */
static unsigned levels_by_name(const struct filter_node *node) {
    struct filter_scratch scratch = { 0 };
    SCOPED_BUFFER struct buffer attrs = { 0 };
    unsigned levels = 0;
    for (enum level level = LEVEL_TRACE; level < LEVEL_COUNT; level++) {
        attrs.size = 0;
        attrs_append_string(&attrs, node->field.key, span_of(level_name(level)));
        if (filter_matches(node, &(struct record){ .attrs = buffer_span(&attrs) }, &scratch))
            levels |= 1U << level;
    }
    filter_scratch_free(&scratch);
    return levels;
}

static int level_term(struct filter *filter, struct lexer *lexer, const struct comparison *comparison,
                      struct filter_node *node) {
    enum filter_operator op = comparison->op;
    enum level level = LEVEL_UNKNOWN;
    VECTOR_EACH (value, &comparison->values) {
        if (op == FILTER_MATCHES || op == FILTER_NOT_MATCHES || (op < FILTER_LESS && span_find(value->text, '*')))
            continue;
        if (!(level = level_from_word(value->text)))
            return lexer_fail(
                lexer, value->offset,
                "the levels are trace, debug, info, warn and error; for a field of that name write \"level\"");
        value->text = span_of(level_name(level));
    }
    unsigned below = (1U << level) - 1, at_most = (2U << level) - 1;
    if (op >= FILTER_LESS) {
        node->levels = op == FILTER_LESS      ? below
                       : op == FILTER_AT_MOST ? at_most
                       : op == FILTER_GREATER ? ~at_most
                                              : ~below;
    } else {
        int status = field_term(filter, lexer, comparison, node);
        if (status < 0)
            return status;
        node->levels = levels_by_name(node);
    }
    node->levels &= ALL_LEVELS;
    node->kind = FILTER_LEVEL;
    return 0;
}

static void set_range(struct filter_node *node, enum filter_clock clock, enum filter_operator op,
                      struct period period) {
    node->kind = FILTER_TIME;
    node->clock = clock;
    node->earliest = op == FILTER_LESS || op == FILTER_AT_MOST ? INT64_MIN : period.first + (op == FILTER_GREATER);
    node->latest = op == FILTER_GREATER || op == FILTER_AT_LEAST ? INT64_MAX
                   : op == FILTER_LESS                           ? period.first - 1
                                                                 : period.last;
}

static struct filter_node *prepend_child(struct filter *filter, struct filter_node *parent, enum filter_kind kind) {
    struct filter_node *child = filter_new_node(filter, kind);
    child->next = parent->children;
    return parent->children = child;
}

static int time_term(struct filter *filter, struct lexer *lexer, const struct comparison *comparison,
                     enum filter_clock clock, struct filter_node *node) {
    if (comparison->op == FILTER_NOT_EQUAL) {
        /* As with a field, the record has to have such a time. */
        node->kind = FILTER_AND;
        set_range(prepend_child(filter, node, FILTER_TIME), clock, FILTER_EQUAL,
                  (struct period){ INT64_MIN, INT64_MAX });
        node = prepend_child(filter, prepend_child(filter, node, FILTER_NOT), FILTER_OR);
    }
    node->kind = FILTER_OR;
    VECTOR_EACH (value, &comparison->values) {
        struct period period;
        if (!period_parse(value->text, clock_wall(), &period))
            return lexer_fail(lexer, value->offset, "expected a time, such as " TIME_TYPED_EXAMPLES);
        set_range(comparison->values.count > 1 ? prepend_child(filter, node, FILTER_TIME) : node, clock, comparison->op,
                  period);
    }
    return 0;
}

/* "time=16:22:31" asks for a field in the text, as many firewalls write one; with a day it asks for the record's time.
 */
static bool compares_instants(const struct comparison *comparison) {
    if (comparison->op != FILTER_EQUAL && comparison->op != FILTER_NOT_EQUAL)
        return comparison->op >= FILTER_LESS;
    VECTOR_EACH (value, &comparison->values)
        if (!period_names_day(value->text) || time_typed(value->text, clock_wall()) == TIME_UNKNOWN)
            return false;
    return true;
}

int filter_comparison_term(struct filter *filter, struct lexer *lexer, const struct comparison *comparison,
                           struct filter_node **out) {
    static const char *const clocks[] = { "time", "source_time", "ingest_time", "write_time" };
    struct filter_node *node = *out = filter_new_node(filter, FILTER_FIELD);
    struct span key = comparison->key.form == TOKEN_BARE ? comparison->key.text : SPAN("");
    if (span_equal_caseless(key, SPAN("level")))
        return level_term(filter, lexer, comparison, node);
    for (size_t i = 0; i < COUNT_OF(clocks); i++)
        if (span_equal_caseless(key, span_of(clocks[i])) && compares_instants(comparison))
            return time_term(filter, lexer, comparison, (enum filter_clock)i, node);
    if (span_equal(key, SPAN("*")))
        node->kind = FILTER_ANY_FIELD;
    return field_term(filter, lexer, comparison, node);
}

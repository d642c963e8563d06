#include "query/logsql/terms.h"

#include <math.h>

#include "core/text/number.h"
#include "query/logsql/lexer.h"
#include "query/logsql/matchers.h"

#define MAX_VALUES 5000

static bool take_attached(struct logsql_parser *parser, char byte) {
    return span_at(parser->lexer.source, parser->lexer.offset) == byte && lexer_take(&parser->lexer, byte);
}

/* Parses a word or phrase, with any stars around it. */
static int parse_text(struct logsql_parser *parser, struct logsql_test test, struct filter_node **out) {
    struct token text = { .offset = parser->lexer.offset };
    bool open_start = test.match == MATCH_PHRASE && logsql_take(parser, "*");
    char next = span_at(parser->lexer.source, parser->lexer.offset);
    bool is_only_star = open_start && (!next || ascii_is_space(next) || next == ')' || next == '|');
    int status = is_only_star ? 0 : logsql_take_token(parser, "*", "a word or a \"phrase\"", &text);
    if (status < 0)
        return status;
    bool open_end = is_only_star || take_attached(parser, '*');
    next = span_at(parser->lexer.source, parser->lexer.offset);
    if ((open_start && !open_end) || (next && !ascii_is_space(next) && next != ')' && next != '|'))
        return logsql_fail(parser, parser->lexer.offset,
                           "expected a space here; quote text that has brackets, commas or stars in it");
    if (open_end)
        test.match = test.match == MATCH_EXACT     ? MATCH_EXACT_PREFIX
                     : open_start && !is_only_star ? MATCH_SUBSTRING
                                                   : MATCH_PREFIX;
    test.texts = &text;
    test.count = 1;
    if (!is_only_star || test.field.size)
        return logsql_match_text(parser, &test, out);
    *out = filter_new_node(parser->filter, FILTER_AND);
    return 0;
}

static int parse_regex(struct logsql_parser *parser, struct span field, struct filter_node **out) {
    struct token pattern;
    int status = logsql_take_token(parser, "", "a \"regular expression\"", &pattern);
    return status < 0
               ? status
               : logsql_match_text(parser, &(struct logsql_test){ field, MATCH_REGEX, &pattern, .count = 1 }, out);
}

static int parse_bound(struct logsql_parser *parser, struct span field, enum filter_operator comparison,
                       struct filter_node **out) {
    struct token bound;
    struct rational number = rational_of_double(INFINITY);
    int status = logsql_take_token(parser, "", "a number", &bound);
    if (status < 0)
        return status;
    struct span digits = bound.text;
    bool is_negative = !span_take(&digits, '+') && span_take(&digits, '-');
    if (!span_equal_caseless(digits, SPAN("inf")) && !number_parse_with_unit(digits, &number))
        return logsql_fail(parser, bound.offset, "comparing with anything but a number is not supported");
    *out = logsql_match_number(parser, field, comparison, is_negative ? rational_negate(number) : number);
    return 0;
}

/* Parses a range of numbers, from after its opening bracket. */
static int parse_range(struct logsql_parser *parser, struct span field, bool includes_start, struct filter_node **out) {
    struct filter_node *all = *out = filter_new_node(parser->filter, FILTER_AND);
    int status = parse_bound(parser, field, includes_start ? FILTER_AT_LEAST : FILTER_GREATER, &all->children);
    if (status < 0 || (status = logsql_expect(parser, ",")) < 0 ||
        (status = parse_bound(parser, field, FILTER_AT_MOST, &all->children->next)) < 0 || logsql_take(parser, "]"))
        return status;
    all->children->next->comparison = FILTER_LESS;
    return logsql_expect(parser, ")");
}

/* Takes a list of values and its closing bracket. A lone * stands for any value. */
static int take_values(struct logsql_parser *parser, token_list *values, bool *is_any) {
    *is_any = logsql_take(parser, "*");
    while (!*is_any && lexer_peek(&parser->lexer) != ')') {
        struct token value;
        int status = values->count < MAX_VALUES
                         ? logsql_take_token(parser, "*", "a value", &value)
                         : logsql_fail(parser, parser->lexer.offset, "a list takes at most %d values", MAX_VALUES);
        if (status < 0)
            return status;
        VECTOR_PUSH(values, value);
        if (!logsql_take(parser, ","))
            break;
    }
    return logsql_take(parser, ")")
               ? 0
               : logsql_fail(parser, parser->lexer.offset, "expected a , or a ) here; subqueries are not supported");
}

static bool is_ascii(struct span text) {
    while (text.size && !ascii_is_high(text.data[0]))
        text = span_skip(text, 1);
    return !text.size;
}

enum list_kind { LIST_IN, LIST_SEQUENCE, LIST_ANY_PHRASE, LIST_ALL_PHRASES, LIST_COMMON_CASE };

static int parse_list(struct logsql_parser *parser, struct span field, enum list_kind kind, struct filter_node **out) {
    token_list values = { 0 };
    bool is_any;
    int status = take_values(parser, &values, &is_any);
    *out = filter_new_node(parser->filter, kind != LIST_ALL_PHRASES && !is_any ? FILTER_OR : FILTER_AND);
    if (status == 0 && !is_any && kind <= LIST_SEQUENCE)
        status = logsql_match_text(parser,
                                   &(struct logsql_test){ field, kind == LIST_IN ? MATCH_EXACT : MATCH_SEQUENCE,
                                                          values.items, values.count, false },
                                   out);
    struct filter_node **end = &(*out)->children;
    for (size_t i = 0; status == 0 && kind > LIST_SEQUENCE && i < values.count; i++) {
        /* In these lists an empty phrase matches every value. */
        struct span text = values.items[i].text;
        enum logsql_match match = !text.size                 ? MATCH_SUBSTRING
                                  : kind == LIST_COMMON_CASE ? MATCH_COMMON_CASE
                                                             : MATCH_PHRASE;
        status =
            match == MATCH_COMMON_CASE && !is_ascii(text)
                ? logsql_fail(parser, values.items[i].offset,
                              "contains_common_case() is not supported beyond ASCII; use i()")
                : logsql_match_text(parser, &(struct logsql_test){ field, match, &values.items[i], .count = 1 }, end);
        end = status == 0 ? &(*end)->next : end;
    }
    VECTOR_FREE(&values);
    return status;
}

static int parse_function(struct logsql_parser *parser, struct span field, const struct token *name,
                          struct filter_node **out) {
    static const char *const lists[] = { "in", "seq", "contains_any", "contains_all", "contains_common_case" };
    for (enum list_kind kind = 0; kind < COUNT_OF(lists); kind++)
        if (span_equal_caseless(name->text, span_of(lists[kind])))
            return parse_list(parser, field, kind, out);
    int status;
    if (span_equal_caseless(name->text, SPAN("i")))
        status = parse_text(parser, (struct logsql_test){ field, MATCH_PHRASE, .ignores_case = true }, out);
    else if (span_equal_caseless(name->text, SPAN("exact")))
        status = parse_text(parser, (struct logsql_test){ field, .match = MATCH_EXACT }, out);
    else if (span_equal_caseless(name->text, SPAN("re")))
        status = parse_regex(parser, field, out);
    else
        return logsql_fail(parser, name->offset, "the filter %.*s() is not supported; to find it as text, quote it",
                           SPAN_FORMAT(name->text));
    return status < 0 ? status : logsql_expect(parser, ")");
}

int logsql_parse_term(struct logsql_parser *parser, struct span field, struct filter_node **out) {
    static const char *const orders[] = { "<", "<=", ">", ">=" };
    for (size_t i = COUNT_OF(orders); i--;)
        if (logsql_take(parser, orders[i]))
            return parse_bound(parser, field, (enum filter_operator)(FILTER_LESS + i), out);
    bool is_negated = logsql_take(parser, "!");
    bool is_regex = logsql_take(parser, "~") || logsql_take(parser, "=~");
    if (is_regex || logsql_take(parser, "=")) {
        int status = is_regex ? parse_regex(parser, field, out)
                              : parse_text(parser, (struct logsql_test){ field, .match = MATCH_EXACT }, out);
        *out = status == 0 && is_negated ? logsql_negate(parser, *out) : *out;
        return status;
    }
    size_t start = parser->lexer.offset;
    struct token name;
    if (logsql_take_token(parser, "*", "", &name) == 0 && name.form == TOKEN_BARE) {
        if (span_equal_caseless(name.text, SPAN("range")) && logsql_take(parser, "["))
            return parse_range(parser, field, true, out);
        if (span_equal_caseless(name.text, SPAN("range")) && logsql_take(parser, "("))
            return parse_range(parser, field, false, out);
        if (take_attached(parser, '(') || (span_equal_caseless(name.text, SPAN("in")) && logsql_take(parser, "(")))
            return parse_function(parser, field, &name, out);
    }
    parser->lexer.offset = start;
    return parse_text(parser, (struct logsql_test){ field, .match = MATCH_PHRASE }, out);
}

static int parse_label(struct logsql_parser *parser, struct filter_node **out) {
    struct token name, value;
    int status = logsql_take_token(parser, "=!}", "a field's name", &name);
    if (status < 0)
        return status;
    bool is_negated = logsql_take_keyword(parser, "not_in");
    if (is_negated || logsql_take_keyword(parser, "in")) {
        if ((status = logsql_expect(parser, "(")) == 0)
            status = parse_list(parser, name.text, LIST_IN, out);
    } else {
        is_negated = lexer_peek(&parser->lexer) == '!';
        bool is_regex = logsql_take(parser, "=~") || logsql_take(parser, "!~");
        if ((is_regex || logsql_take(parser, "!=") || (status = logsql_expect(parser, "=")) == 0) &&
            (status = logsql_take_token(parser, "}", "a value", &value)) == 0)
            status = logsql_match_text(
                parser,
                &(struct logsql_test){ name.text, is_regex ? MATCH_WHOLE_REGEX : MATCH_EXACT, &value, .count = 1 },
                out);
    }
    *out = status == 0 && is_negated ? logsql_negate(parser, *out) : *out;
    return status;
}

int logsql_parse_selector(struct logsql_parser *parser, struct filter_node **out) {
    *out = filter_new_node(parser->filter, FILTER_OR);
    do {
        struct filter_node *all = filter_new_node(parser->filter, FILTER_AND), *label = NULL;
        filter_add_child(*out, all);
        while (lexer_peek(&parser->lexer) != '}') {
            int status = parse_label(parser, &label);
            if (status < 0)
                return status;
            filter_add_child(all, label);
            if (!logsql_take(parser, ","))
                break;
        }
    } while (logsql_take_keyword(parser, "or"));
    return logsql_expect(parser, "}");
}

/*
 * The grammar, by recursive descent:
 *
 *     any  = all { OR all }
 *     all  = term { [AND] term }
 *     term = NOT term | "(" any ")" | key operator value | key IN "(" value { "," value } ")" | text
 *
 * A directive parses as a term but leaves no node, so the functions here may succeed with NULL.
 */
#include "core/record/filter/terms.h"
#include "core/text/time/typed.h"

struct parser {
    struct lexer lexer;
    struct filter *filter;
    const struct filter_directives *directives;
    unsigned depth;
};

static int parse_any(struct parser *parser, struct filter_node **out);

static int parse_value(struct parser *parser, enum token_role role, struct comparison *comparison) {
    struct token value;
    int status = lexer_take_token(&parser->lexer, role, &value);
    if (status < 0)
        return status;
    if (value.form == TOKEN_BARE && !value.text.size)
        return lexer_fail(&parser->lexer, value.offset,
                          "expected a value here; write * for any value, or \"\" for an empty one");
    VECTOR_PUSH(&comparison->values, value);
    return 0;
}

static int parse_list(struct parser *parser, struct comparison *comparison) {
    int status;
    do
        status = parse_value(parser, TOKEN_AS_ITEM, comparison);
    while (status == 0 && lexer_take(&parser->lexer, ','));
    if (status == 0 && !lexer_take(&parser->lexer, ')'))
        return lexer_fail(&parser->lexer, parser->lexer.offset, "expected a comma or the list's closing )");
    return status;
}

/* Takes "in (" or "not in (". */
static bool take_list_opening(struct lexer *lexer, enum filter_operator *op) {
    size_t start = lexer->offset;
    *op = lexer_take_keyword(lexer, "not") ? FILTER_NOT_EQUAL : FILTER_EQUAL;
    if (lexer_take_keyword(lexer, "in") && lexer_take(lexer, '('))
        return true;
    lexer->offset = start;
    return false;
}

static int find_directive(const struct filter_directives *directives, const struct comparison *comparison) {
    for (size_t i = 0; directives && comparison->key.form == TOKEN_BARE && directives->keys[i]; i++)
        if (span_equal_caseless(comparison->key.text, span_of(directives->keys[i])))
            return directives->is_field && directives->is_field(i, comparison->values.items[0].text) ? -1 : (int)i;
    return -1;
}

static int apply_directive(struct parser *parser, size_t index, const struct comparison *comparison) {
    struct lexer *lexer = &parser->lexer;
    const char *key = parser->directives->keys[index];
    if (parser->depth || comparison->op != FILTER_EQUAL)
        return lexer_fail(lexer, comparison->key.offset,
                          "%s= steers the whole search, so it takes = and stands outside brackets and NOT; "
                          "for a field of that name write \"%s\"",
                          key, key);
    VECTOR_EACH (value, &comparison->values)
        if (parser->directives->apply(parser->directives->context, index, value->text, lexer->error) < 0) {
            error_point_at(lexer->error, lexer->source, value->offset);
            return -EINVAL;
        }
    return 0;
}

/* In start=2026-12-19 08:00 the time of day is no word to find. */
static void join_time_of_day(struct lexer *lexer, struct comparison *comparison) {
    struct token *value = comparison->values.items, next;
    struct lexer ahead = *lexer;
    struct span key = comparison->key.text, ending = span_skip(key, key.size - MIN(key.size, 4));
    bool is_time = comparison->op >= FILTER_LESS || span_equal_caseless(ending, SPAN("time")) ||
                   span_ends_with(key, SPAN("start")) || span_ends_with(key, SPAN("end"));
    if (!is_time || value->form != TOKEN_BARE || !ascii_is_digit(lexer_peek(&ahead)) ||
        lexer_take_token(&ahead, TOKEN_AS_VALUE, &next) < 0)
        return;
    struct span whole = span_between(value->text.data, span_end(next.text));
    if (time_typed(whole, clock_wall()) != TIME_UNKNOWN) {
        value->text = whole;
        *lexer = ahead;
    }
}

static int parse_leaf(struct parser *parser, struct filter_node **out) {
    struct lexer *lexer = &parser->lexer;
    struct comparison comparison = { 0 };
    bool is_column = parser->directives && lexer_take_column(lexer, parser->directives->columns, &comparison.key);
    int status = is_column ? 0 : lexer_take_token(lexer, TOKEN_AS_TERM, &comparison.key);
    if (status < 0)
        return status;
    if (comparison.key.form == TOKEN_BARE && !comparison.key.text.size)
        return lexer_fail(lexer, lexer->offset,
                          "expected a field's name before this; quote the term to find it as text");
    if (comparison.key.form == TOKEN_BARE && span_equal(comparison.key.text, SPAN("&&")))
        return lexer_fail(lexer, comparison.key.offset, "write AND, or just a space; to find && as text, quote it");
    if (comparison.key.form != TOKEN_REGEX && take_list_opening(lexer, &comparison.op)) {
        status = parse_list(parser, &comparison);
    } else if (comparison.key.form != TOKEN_REGEX && lexer_take_operator(lexer, &comparison.op)) {
        bool is_pattern = comparison.op == FILTER_MATCHES || comparison.op == FILTER_NOT_MATCHES;
        status = parse_value(parser, is_pattern ? TOKEN_AS_PATTERN : TOKEN_AS_VALUE, &comparison);
        if (status == 0)
            join_time_of_day(lexer, &comparison);
    } else {
        return filter_text_term(parser->filter, lexer, &comparison.key, out);
    }
    int directive = status == 0 ? find_directive(parser->directives, &comparison) : -1;
    if (status == 0)
        status = directive >= 0 ? apply_directive(parser, (size_t)directive, &comparison)
                                : filter_comparison_term(parser->filter, lexer, &comparison, out);
    VECTOR_FREE(&comparison.values);
    return status;
}

static bool at_boundary(struct lexer *lexer) {
    return lexer_at_end(lexer) || lexer_peek(lexer) == ')' || lexer_peek(lexer) == '|';
}

static int parse_term(struct parser *parser, struct filter_node **out) {
    struct lexer *lexer = &parser->lexer;
    bool missing = at_boundary(lexer);
    size_t start = lexer->offset;
    *out = NULL;
    if (missing || lexer_take_keyword(lexer, "and") || lexer_take_keyword(lexer, "or"))
        return lexer_fail(lexer, start,
                          "expected a word or a condition here; to find the word and, or or not, quote it");
    bool negated = lexer_take_keyword(lexer, "not");
    if (!negated && !lexer_take(lexer, '('))
        return parse_leaf(parser, out);
    if (++parser->depth > FILTER_MAX_DEPTH)
        return lexer_fail(lexer, start, "this is nested more than %d deep", FILTER_MAX_DEPTH);
    if (negated)
        *out = filter_new_node(parser->filter, FILTER_NOT);
    int status = negated ? parse_term(parser, &(*out)->children) : parse_any(parser, out);
    parser->depth--;
    if (status == 0 && !negated && !lexer_take(lexer, ')'))
        return lexer_fail(lexer, start, "this ( is never closed; add a ), or quote the text that holds it");
    return status;
}

static struct filter_node *join(struct parser *parser, enum filter_kind kind, struct filter_node *children) {
    if (!children || !children->next)
        return children;
    struct filter_node *node = filter_new_node(parser->filter, kind);
    node->children = children;
    return node;
}

static bool before_or(struct lexer lexer) {
    return lexer_take_keyword(&lexer, "or");
}

static int parse_all(struct parser *parser, struct filter_node **out) {
    struct filter_node *children = NULL, **tail = &children;
    do {
        int status = parse_term(parser, tail);
        if (status < 0)
            return status;
        if (*tail)
            tail = &(*tail)->next;
    } while (lexer_take_keyword(&parser->lexer, "and") || !(at_boundary(&parser->lexer) || before_or(parser->lexer)));
    *out = join(parser, FILTER_AND, children);
    return 0;
}

static int parse_any(struct parser *parser, struct filter_node **out) {
    struct filter_node *children = NULL, **tail = &children;
    size_t only_directives = SIZE_MAX;
    do {
        lexer_peek(&parser->lexer);
        size_t start = parser->lexer.offset;
        int status = parse_all(parser, tail);
        if (status < 0)
            return status;
        if (*tail)
            tail = &(*tail)->next;
        else
            only_directives = start;
    } while (lexer_take_keyword(&parser->lexer, "or"));
    if (children && only_directives != SIZE_MAX)
        return lexer_fail(&parser->lexer, only_directives,
                          "this steers the whole search, so it cannot be one side of an OR");
    *out = join(parser, FILTER_OR, children);
    return 0;
}

int filter_compile(struct span text, const struct filter_directives *directives, size_t *offset, struct filter *out,
                   struct error *error) {
    if (text.size > FILTER_MAX_SIZE)
        return error_set(error, -E2BIG, "the query is %zu bytes long; the most is %zu", text.size, FILTER_MAX_SIZE);
    struct parser parser = {
        { .source = text, .offset = offset ? *offset : 0, .arena = &out->arena, .error = error }, out, directives, 0
    };
    struct lexer *lexer = &parser.lexer;
    out->root = filter_new_node(out, FILTER_AND);
    int status = at_boundary(lexer) ? 0 : parse_any(&parser, &out->root->children);
    if (status < 0)
        return status;
    if (lexer_peek(lexer) == ')')
        return lexer_fail(lexer, lexer->offset, "this ) closes nothing; remove it, or quote the text that holds it");
    if (lexer_peek(lexer) == '|' && !offset)
        return lexer_fail(lexer, lexer->offset, "a filter takes no pipes; write OR for a choice, or quote the text");
    if (offset)
        *offset = lexer->offset;
    return 0;
}

/*
 *     any    = all { OR all }
 *     all    = factor { [ AND ] factor }
 *     factor = ( NOT | "!" | "-" ) factor | "(" any ")" | "{" selector | "_time:" range | name ":" factor | term
 *
 * A field's name applies to every condition inside its factor.
 */
#include "query/logsql/filters.h"

#include "query/logsql/lexer.h"
#include "query/logsql/matchers.h"
#include "query/logsql/terms.h"
#include "query/logsql/times.h"

static int parse_any(struct logsql_parser *parser, struct span field, struct filter_node **out);

/* Takes a name and its colon, if they come next. */
static int take_field_name(struct logsql_parser *parser, struct span *out) {
    size_t start = parser->lexer.offset;
    struct token name;
    bool has_name = !strchr("=~<>", lexer_peek(&parser->lexer)) && logsql_take_token(parser, ":", "", &name) == 0 &&
                    logsql_take(parser, ":");
    parser->lexer.offset = start;
    int status = has_name ? logsql_take_name(parser, out) : 0;
    return status == 0 && has_name ? logsql_expect(parser, ":") : status;
}

static bool take_negation(struct logsql_parser *parser) {
    char first = lexer_peek(&parser->lexer), second = span_at(parser->lexer.source, parser->lexer.offset + 1);
    return logsql_take_keyword(parser, "not") || logsql_take(parser, "-") ||
           (first == '!' && second != '=' && second != '~' && logsql_take(parser, "!"));
}

static int parse_factor(struct logsql_parser *parser, struct span field, struct filter_node **out) {
    bool had_field = field.size;
    int status;
    if (++parser->depth > FILTER_MAX_DEPTH)
        return logsql_fail(parser, parser->lexer.offset, "this is nested more than %d deep", FILTER_MAX_DEPTH);
    if (take_negation(parser)) {
        if ((status = parse_factor(parser, field, out)) == 0)
            *out = logsql_negate(parser, *out);
    } else if (logsql_take(parser, "(")) {
        if ((status = parse_any(parser, field, out)) == 0)
            status = logsql_expect(parser, ")");
    } else if ((!field.size || span_equal(field, SPAN("_stream"))) && logsql_take(parser, "{")) {
        status = logsql_parse_selector(parser, out);
    } else if ((status = had_field ? 0 : take_field_name(parser, &field)) == 0) {
        status = span_equal(field, SPAN("_time")) ? logsql_parse_time_filter(parser, out)
                 : field.size && !had_field       ? parse_factor(parser, field, out)
                                                  : logsql_parse_term(parser, field, out);
    }
    parser->depth--;
    return status;
}

static bool at_end(struct logsql_parser *parser) {
    return lexer_at_pipe_end(&parser->lexer) || lexer_peek(&parser->lexer) == ')';
}

static int parse_all(struct logsql_parser *parser, struct span field, struct filter_node **out) {
    struct filter_node **end = &(*out = filter_new_node(parser->filter, FILTER_AND))->children;
    do {
        if (at_end(parser) || logsql_at_keyword(parser, "or") || logsql_at_keyword(parser, "and"))
            return logsql_fail(parser, parser->lexer.offset, "expected a filter here; * finds everything");
        int status = parse_factor(parser, field, end);
        if (status < 0)
            return status;
        end = &(*end)->next;
    } while (logsql_take_keyword(parser, "and") || !(at_end(parser) || logsql_at_keyword(parser, "or")));
    return 0;
}

static int parse_any(struct logsql_parser *parser, struct span field, struct filter_node **out) {
    struct filter_node *any = filter_new_node(parser->filter, FILTER_OR), **end = &any->children;
    do {
        int status = parse_all(parser, field, end);
        if (status < 0)
            return status;
        end = &(*end)->next;
    } while (logsql_take_keyword(parser, "or"));
    *out = any->children->next ? any : any->children;
    return 0;
}

int logsql_parse_filter(struct logsql_parser *parser, struct filter *out) {
    struct filter_node *node;
    parser->filter = out;
    out->root = out->root ? out->root : filter_new_node(out, FILTER_AND);
    int status = parse_any(parser, SPAN(""), &node);
    if (status == 0)
        filter_add_child(out->root, node);
    return status;
}

/* The `stats` pipe. */
#include "core/text/number.h"
#include "query/native/parser.h"

static int close_bracket(struct lexer *lexer) {
    return lexer_take(lexer, ')') ? 0 : lexer_fail(lexer, lexer->offset, "expected a ) here");
}

static int choose_aggregate(struct lexer *lexer, const struct token *name, struct aggregate *out) {
    static const char *const names[] = { "count",  "dcount", "sum",  "avg", "min", "max",
                                         "median", "first",  "last", "p90", "p95", "p99" };
    static const enum aggregate_kind kinds[] = { AGGREGATE_COUNT,   AGGREGATE_DISTINCT, AGGREGATE_SUM,
                                                 AGGREGATE_AVERAGE, AGGREGATE_MINIMUM,  AGGREGATE_MAXIMUM,
                                                 AGGREGATE_MEDIAN,  AGGREGATE_FIRST,    AGGREGATE_LAST };
    for (size_t i = 0; i < COUNT_OF(kinds); i++)
        if (span_equal_caseless(name->text, span_of(names[i]))) {
            out->kind = kinds[i];
            return 0;
        }
    struct rational percent;
    if (ascii_lower(name->text.data[0]) != 'p' || !number_parse(span_skip(name->text, 1), &percent) ||
        !aggregate_is_part(out->parameter = rational_divide(percent, rational_of_unsigned(100))))
        return lexer_fail_unknown(lexer, "function", name, names, COUNT_OF(names));
    out->kind = AGGREGATE_QUANTILE;
    return 0;
}

static int refuse_twin(struct native_parser *parser, struct span name, size_t offset) {
    size_t uses = 0;
    VECTOR_EACH (aggregate, &parser->stats.aggregates)
        uses += span_equal_caseless(aggregate->name, name);
    VECTOR_EACH (grouping, &parser->stats.groupings)
        uses += span_equal_caseless(grouping->field->name, name);
    return uses > 1 ? lexer_fail(parser->lexer, offset, "two columns would be named \"%.*s\"; rename one with `as`",
                                 SPAN_FORMAT(name))
                    : 0;
}

static int parse_aggregate(struct native_parser *parser) {
    struct lexer *lexer = parser->lexer;
    struct token name;
    VECTOR_PUSH(&parser->stats.aggregates, (struct aggregate){ 0 });
    struct aggregate *aggregate = VECTOR_LAST(&parser->stats.aggregates);
    int status = lexer_take_token(lexer, TOKEN_AS_ITEM, &name);
    if (status == 0 && (!name.text.size || ++parser->items > NATIVE_MAX_ITEMS))
        return lexer_fail(lexer, name.offset, "expected a function here, such as count or avg(duration_ms)");
    if (status < 0 || (status = choose_aggregate(lexer, &name, aggregate)) < 0)
        return status;
    bool has_bracket = lexer_take(lexer, '(');
    if (has_bracket && !lexer_take(lexer, '*') && lexer_peek(lexer) != ')')
        status = native_take_field(parser, &aggregate->field);
    if (status < 0 || (has_bracket && (status = close_bracket(lexer)) < 0))
        return status;
    if (!aggregate->field && aggregate->kind != AGGREGATE_COUNT)
        return lexer_fail(lexer, name.offset, "this needs a field: %.*s(duration_ms)", SPAN_FORMAT(name.text));
    SCOPED_MEMORY char *usual = aggregate->field
                                    ? memory_format("%.*s(%s)", SPAN_FORMAT(name.text), aggregate->field->name.data)
                                    : memory_string(SPAN("count"));
    name.text = span_of(usual);
    if (lexer_take_keyword(lexer, "as") && (status = native_take_name(parser, "the column's name", &name)) < 0)
        return status;
    aggregate->name = arena_copy(&parser->pipeline->arena, name.text);
    return refuse_twin(parser, aggregate->name, name.offset);
}

/* What follows "bin(": a duration, or a field and a width. */
static int parse_bin(struct native_parser *parser, struct grouping *out) {
    struct lexer *lexer = parser->lexer;
    struct token field = { SPAN("time"), lexer->offset, .form = TOKEN_BARE }, width;
    int64_t duration;
    int status = native_take_name(parser, "a width, such as 5m,", &width);
    if (status == 0 && lexer_take(lexer, ',')) {
        field = width;
        status = native_take_name(parser, "a width", &width);
    }
    if (status < 0 || (status = expression_resolve(lexer, parser->pipeline, &field, &out->field)) < 0)
        return status;
    if ((out->is_time = number_parse_duration(width.text, &duration)))
        out->width = rational_of_signed(duration);
    if ((!out->is_time && (out->field->source < FROM_LEVEL || !number_parse(width.text, &out->width))) ||
        rational_sign(out->width) <= 0)
        return lexer_fail(lexer, width.offset, "expected a width above zero: bin(5m), or bin(duration_ms, 100)");
    return close_bracket(lexer);
}

static int parse_grouping(struct native_parser *parser) {
    struct lexer *lexer = parser->lexer;
    struct grouping grouping = { 0 };
    size_t start = lexer->offset;
    bool is_bin = lexer_take_keyword(lexer, "bin") && lexer_take(lexer, '(');
    lexer->offset = is_bin ? lexer->offset : start;
    int status = is_bin ? parse_bin(parser, &grouping) : native_take_field(parser, &grouping.field);
    if (status < 0)
        return status;
    VECTOR_PUSH(&parser->stats.groupings, grouping);
    return refuse_twin(parser, grouping.field->name, start);
}

int native_parse_stats(struct native_parser *parser) {
    struct lexer *lexer = parser->lexer;
    int status;
    bool has_groups = false;
    do
        status = parse_aggregate(parser);
    while (status == 0 && !(has_groups = lexer_take_keyword(lexer, "by")) && native_has_more(lexer));
    bool has_bracket = has_groups && lexer_take(lexer, '(');
    while (status == 0 && has_groups)
        has_groups = (status = parse_grouping(parser)) == 0 && lexer_peek(lexer) != ')' && native_has_more(lexer);
    if (status == 0 && (!has_bracket || (status = close_bracket(lexer)) == 0))
        pipe_stats(parser->pipeline, &parser->stats);
    return status;
}

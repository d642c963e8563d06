#include "query/logsql/stats.h"

#include "core/text/number.h"
#include "query/logsql/filters.h"
#include "query/logsql/lexer.h"
#include "query/pipes/pipes.h"

static const struct {
    const char *name;
    enum aggregate_kind kind;
} aggregates[] = {
    { "count", AGGREGATE_COUNT },
    { "count_empty", AGGREGATE_COUNT_EMPTY },
    { "count_uniq", AGGREGATE_DISTINCT },
    { "count_uniq_hash", AGGREGATE_DISTINCT },
    { "sum", AGGREGATE_SUM },
    { "avg", AGGREGATE_AVERAGE },
    { "min", AGGREGATE_MINIMUM },
    { "max", AGGREGATE_MAXIMUM },
    { "median", AGGREGATE_MEDIAN },
    { "quantile", AGGREGATE_QUANTILE },
    { "rate", AGGREGATE_RATE },
};

static size_t find_aggregate(struct span name) {
    size_t index = 0;
    while (index < COUNT_OF(aggregates) && !span_equal_caseless(name, span_of(aggregates[index].name)))
        index++;
    return index;
}

bool logsql_is_stats_function(struct span name) {
    return find_aggregate(name) < COUNT_OF(aggregates);
}

static int take_width(struct logsql_parser *parser, struct rational *out) {
    static const struct {
        const char *name;
        int64_t width;
    } named[] = { { "nanosecond", 1 },  { "microsecond", MICROSECOND }, { "millisecond", MILLISECOND },
                  { "second", SECOND }, { "minute", MINUTE },           { "hour", HOUR },
                  { "day", DAY } };
    struct token token;
    int status = logsql_take_token(parser, "", "the size of a bucket", &token);
    for (size_t i = 0; status == 0 && i < COUNT_OF(named); i++)
        if (span_equal(token.text, span_of(named[i].name))) {
            *out = rational_of_signed(named[i].width);
            return 0;
        }
    bool is_negative = span_take(&token.text, '-');
    if (status == 0 && (!number_parse_with_unit(token.text, out) || rational_to_signed(*out) == INT64_MAX))
        return logsql_fail(parser, token.offset, "the bucket %.*s is not supported; give a number or a duration",
                           SPAN_FORMAT(token.text));
    *out = is_negative ? rational_negate(*out) : *out;
    return status;
}

static int take_grouping(struct logsql_parser *parser, void *list) {
    struct stats_spec *spec = list;
    struct grouping grouping = { 0 };
    size_t start = parser->lexer.offset;
    int status = logsql_take_field(parser, &grouping.field);
    if (status < 0)
        return status;
    grouping.is_time = span_equal(grouping.field->name, SPAN("_time"));
    if (logsql_take(parser, ":")) {
        if ((status = take_width(parser, &grouping.width)) == 0 && logsql_take_keyword(parser, "offset"))
            status = take_width(parser, &grouping.offset);
        if (status == 0 && rational_sign(grouping.is_time ? rational_floor(grouping.width) : grouping.width) <= 0)
            return logsql_fail(parser, start, "the size of a bucket must be above zero");
    }
    bool is_there = false;
    VECTOR_EACH (other, &spec->groupings)
        is_there |= span_equal(other->field->name, grouping.field->name);
    if (!is_there)
        VECTOR_PUSH(&spec->groupings, grouping);
    return status;
}

static void narrow_by(const struct filter_node *node, struct time_range *range) {
    if (node->kind == FILTER_TIME)
        *range = (struct time_range){ MAX(range->earliest, node->earliest), MIN(range->latest, node->latest) };
    for (const struct filter_node *child = node->children; child && node->kind == FILTER_AND; child = child->next)
        narrow_by(child, range);
}

/* Returns the seconds that rate() divides by: the width of a time bucket, else the query's time range, else 1. */
static struct rational rate_seconds(const struct logsql_parser *parser, const struct stats_spec *spec) {
    struct time_range range = { INT64_MIN, INT64_MAX };
    VECTOR_EACH (grouping, &spec->groupings)
        if (grouping->is_time && rational_sign(grouping->width))
            return rational_divide(grouping->width, rational_of_signed(SECOND));
    narrow_by(parser->query->filter.root, &range);
    if (range.earliest == INT64_MIN || range.latest == INT64_MAX)
        return rational_of_unsigned(1);
    return rational_divide(rational_subtract(rational_of_signed(range.latest + 1), rational_of_signed(range.earliest)),
                           rational_of_signed(SECOND));
}

/* Parses a function's arguments and its closing bracket, and appends them to `name` as LogsQL prints them. */
static int take_arguments(struct logsql_parser *parser, struct aggregate *aggregate, struct buffer *name) {
    struct token part;
    int status = 0;
    if (aggregate->kind == AGGREGATE_QUANTILE) {
        if ((status = logsql_take_token(parser, "", "a number from 0 to 1", &part)) < 0)
            return status;
        if (!number_parse(part.text, &aggregate->parameter) || !aggregate_is_fraction(aggregate->parameter))
            return logsql_fail(parser, part.offset, "expected a number from 0 to 1 here");
        buffer_format(name, "%.*s, ", SPAN_FORMAT(part.text));
        logsql_take(parser, ",");
    }
    size_t start = parser->lexer.offset;
    if (!logsql_take(parser, "*") && lexer_peek(&parser->lexer) != ')' &&
        (status = logsql_take_field(parser, &aggregate->field)) < 0)
        return status;
    if (aggregate->kind == AGGREGATE_RATE && aggregate->field)
        return logsql_fail(parser, start, "rate() takes no field");
    if (lexer_peek(&parser->lexer) == ',' ||
        (!aggregate->field && aggregate->kind != AGGREGATE_COUNT && aggregate->kind != AGGREGATE_RATE))
        return logsql_fail(parser, start, "a function over several fields, or over all, is not supported");
    buffer_append(name, aggregate->field                     ? aggregate->field->name
                        : aggregate->kind == AGGREGATE_COUNT ? SPAN("*")
                                                             : SPAN(""));
    buffer_push(name, ')');
    return logsql_expect(parser, ")");
}

static int take_condition(struct logsql_parser *parser, struct aggregate *aggregate, struct buffer *name) {
    int status = logsql_expect(parser, "(");
    size_t start = parser->lexer.offset;
    if (status < 0 || (status = logsql_parse_filter(parser, &aggregate->condition)) < 0)
        return status;
    buffer_format(name, " if (%.*s)",
                  SPAN_FORMAT(span_trim(span_skip(span_first(parser->lexer.source, parser->lexer.offset), start))));
    return logsql_expect(parser, ")");
}

static int refuse_duplicate_name(struct logsql_parser *parser, const struct stats_spec *spec, struct span name,
                                 size_t offset) {
    bool is_taken = false;
    VECTOR_EACH (aggregate, &spec->aggregates)
        is_taken |= span_equal(aggregate->name, name);
    VECTOR_EACH (grouping, &spec->groupings)
        is_taken |= span_equal(grouping->field->name, name);
    return is_taken ? logsql_fail(parser, offset, "two results would be named \"%.*s\"", SPAN_FORMAT(name)) : 0;
}

static int take_aggregate(struct logsql_parser *parser, void *list) {
    struct stats_spec *spec = list;
    SCOPED_BUFFER struct buffer default_name = { 0 };
    struct token function;
    int status = logsql_take_token(parser, "", "a function, such as count(),", &function);
    if (status < 0)
        return status;
    size_t chosen = find_aggregate(function.text);
    if (chosen == COUNT_OF(aggregates))
        return logsql_fail(parser, function.offset, "the stats function %.*s is not supported",
                           SPAN_FORMAT(function.text));
    VECTOR_PUSH(&spec->aggregates,
                (struct aggregate){ aggregates[chosen].kind, .parameter = rate_seconds(parser, spec) });
    struct aggregate *aggregate = VECTOR_LAST(&spec->aggregates);
    buffer_format(&default_name, "%s(", aggregates[chosen].name);
    if ((status = logsql_expect(parser, "(")) < 0 || (status = take_arguments(parser, aggregate, &default_name)) < 0)
        return status;
    if (logsql_at_keyword(parser, "limit"))
        return logsql_fail(parser, parser->lexer.offset, "a limit on a stats function is not supported");
    if (logsql_take_keyword(parser, "if") && (status = take_condition(parser, aggregate, &default_name)) < 0)
        return status;
    struct span name = buffer_span(&default_name);
    if (logsql_take_keyword(parser, "as") || !(lexer_at_pipe_end(&parser->lexer) || lexer_peek(&parser->lexer) == ','))
        status = logsql_take_name(parser, &name);
    if (status == 0 && (status = refuse_duplicate_name(parser, spec, name, function.offset)) == 0)
        aggregate->name = arena_copy(&parser->pipeline->arena, name);
    return status;
}

int logsql_parse_stats(struct logsql_parser *parser) {
    SCOPED(stats_spec_free) struct stats_spec spec = { 0 };
    const struct logsql_options *options = parser->options;
    if (options->step)
        VECTOR_PUSH(&spec.groupings, (struct grouping){ getter_new(parser->pipeline, SPAN("_time"), false),
                                                        rational_of_signed(options->step),
                                                        rational_of_signed(options->step_offset), true });
    bool has_groups = logsql_take_keyword(parser, "by") || lexer_peek(&parser->lexer) == '(';
    int status = has_groups ? logsql_take_list(parser, true, take_grouping, &spec) : 0;
    if (status < 0 || (status = logsql_take_list(parser, false, take_aggregate, &spec)) < 0)
        return status;
    if (!spec.aggregates.count)
        return logsql_fail(parser, parser->lexer.offset, "expected a function, such as count(), here");
    parser->traits->groupings = spec.groupings.count;
    pipe_stats(parser->pipeline, &spec);
    parser->traits->has_stats = true;
    return 0;
}

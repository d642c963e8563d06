#include "query/logsql/logsql.h"

#include "core/text/json.h"
#include "query/logsql/filters.h"
#include "query/logsql/lexer.h"
#include "query/logsql/matchers.h"
#include "query/logsql/pipes.h"
#include "query/pipes/pipes.h"

static int begin(struct logsql_parser *parser, struct span text) {
    if (text.size > FILTER_MAX_SIZE)
        return error_set(parser->lexer.error, -EINVAL, "the query is longer than %zu bytes", FILTER_MAX_SIZE);
    parser->lexer.source = logsql_without_comments(parser->lexer.arena, text);
    parser->lexer.offset = 0;
    return 0;
}

static struct span copy_text(struct logsql_parser *parser, const struct json_value *value) {
    SCOPED_BUFFER struct buffer scratch = { 0 };
    return arena_copy(parser->lexer.arena, json_text(value, &scratch));
}

static int require_values(struct logsql_parser *parser, struct span field, const struct json_value *value) {
    token_list values = { 0 };
    struct filter_node *node;
    struct json_walk walk = json_walk(value->text);
    for (struct json_value item; value->kind == JSON_IS_ARRAY && json_next(&walk, NULL, &item);)
        VECTOR_PUSH(&values, (struct token){ .text = copy_text(parser, &item) });
    if (value->kind != JSON_IS_ARRAY)
        VECTOR_PUSH(&values, (struct token){ .text = copy_text(parser, value) });
    int status = logsql_match_text(
        parser, &(struct logsql_test){ field, MATCH_EXACT, values.items, .count = values.count }, &node);
    if (status == 0 && values.count)
        filter_add_child(parser->filter->root, node);
    VECTOR_FREE(&values);
    return status;
}

static int add_extra_filter(struct logsql_parser *parser, struct span text) {
    struct span rest = text;
    struct json_value whole, key, value;
    int status = begin(parser, text);
    if (status == 0 && json_scan(&rest, &whole) && whole.kind == JSON_IS_OBJECT && !span_trim(rest).size) {
        for (struct json_walk walk = json_walk(whole.text); status == 0 && json_next(&walk, &key, &value);)
            status = require_values(parser, copy_text(parser, &key), &value);
    } else if (status == 0 && !lexer_at_end(&parser->lexer) &&
               (status = logsql_parse_filter(parser, parser->filter)) == 0 && !lexer_at_end(&parser->lexer)) {
        status = logsql_fail(parser, parser->lexer.offset, "only a filter may be here");
    }
    if (status < 0)
        error_prefix(parser->lexer.error, "in the extra filter: ");
    return status;
}

/* A query that starts with the name of a pipe has most likely lost its filter. */
static int check_start(struct logsql_parser *parser) {
    struct token first;
    bool is_word = logsql_take_token(parser, "", "", &first) == 0 && first.form == TOKEN_BARE;
    parser->lexer.offset = 0;
    if (is_word && span_equal_caseless(first.text, SPAN("options")))
        return logsql_fail(parser, first.offset, "options() is not supported");
    return is_word && logsql_is_pipe_name(first.text)
               ? logsql_fail(parser, first.offset,
                             "a query starts with a filter, such as *; to find this word, quote it")
               : 0;
}

int logsql_compile(struct span text, const struct logsql_options *options, struct query *out,
                   struct logsql_traits *traits, struct error *error) {
    SCOPED_ARENA struct arena arena = { 0 };
    struct logsql_parser parser = {
        { .arena = &arena, .error = error }, options, traits, out, &out->pipeline, .filter = &out->filter
    };
    int status = 0;
    *traits = (struct logsql_traits){ 0 };
    query_init(out, DIALECT_LOGSQL);
    for (size_t i = 0; status == 0 && options->extra_filters && i < options->extra_filters->count; i++)
        status = add_extra_filter(&parser, span_of(options->extra_filters->items[i]));
    if (status < 0 || (status = begin(&parser, text)) < 0 || (status = check_start(&parser)) < 0 ||
        (status = logsql_parse_filter(&parser, &out->filter)) < 0)
        return status;
    if (options->times.earliest != INT64_MIN || options->times.latest != INT64_MAX)
        filter_require_time(&out->filter, FILTER_EVENT_TIME, options->times.earliest, options->times.latest);
    if ((status = logsql_parse_pipes(&parser)) == 0 && options->is_only_filter)
        query_keep_only_filter(out);
    return status;
}

void logsql_add_limit(struct query *query, const struct logsql_traits *traits, uint64_t limit) {
    struct pipeline *pipeline = &query->pipeline;
    if (traits->cutting_pipe.size || traits->has_stats ||
        (pipeline->is_table && !pipeline_find_column(pipeline, SPAN("_time")))) {
        query_add_slice(query, 0, limit);
        return;
    }
    query_keep_newest(query, limit);
    pipe_reverse(pipeline);
}

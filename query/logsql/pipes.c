#include "query/logsql/pipes.h"

#include "query/logsql/filters.h"
#include "query/logsql/lexer.h"
#include "query/logsql/stats.h"
#include "query/pipes/pipes.h"

#define DEFAULT_COUNT 10

static int take_getter(struct logsql_parser *parser, void *list) {
    VECTOR_PUSH((getter_list *)list, NULL);
    return logsql_take_field(parser, VECTOR_LAST((getter_list *)list));
}

static int take_getters(struct logsql_parser *parser, getter_list *out) {
    int status = logsql_take_list(parser, false, take_getter, out);
    return status == 0 && !out->count ? logsql_fail(parser, parser->lexer.offset - 1, "expected a field's name here")
                                      : status;
}

static void free_getters(getter_list *list) {
    VECTOR_FREE(list);
}

static int take_optional_count(struct logsql_parser *parser, uint64_t *out) {
    return ascii_is_digit(lexer_peek(&parser->lexer)) ? logsql_take_count(parser, out) : 0;
}

static int parse_fields(struct logsql_parser *parser) {
    SCOPED(free_getters) getter_list fields = { 0 };
    if (logsql_take(parser, "*"))
        return 0;
    int status = take_getters(parser, &fields);
    if (status == 0)
        pipe_fields(parser->pipeline, &fields);
    return status;
}

static int take_deletion(struct logsql_parser *parser, void *unused) {
    struct span name;
    int status = logsql_take_name(parser, &name);
    (void)unused;
    if (status == 0)
        pipe_drop(parser->pipeline, name);
    return status;
}

static int parse_delete(struct logsql_parser *parser) {
    return logsql_take_list(parser, false, take_deletion, NULL);
}

static int take_new_name(struct logsql_parser *parser, void *keeps_old) {
    struct getter *field;
    struct span name;
    int status = logsql_take_field(parser, &field);
    logsql_take_keyword(parser, "as");
    if (status < 0 || (status = logsql_take_name(parser, &name)) < 0)
        return status;
    (*(bool *)keeps_old ? pipe_copy : pipe_rename)(parser->pipeline, field, name);
    return 0;
}

static int parse_rename(struct logsql_parser *parser) {
    return logsql_take_list(parser, false, take_new_name, &(bool){ false });
}

static int parse_copy(struct logsql_parser *parser) {
    return logsql_take_list(parser, false, take_new_name, &(bool){ true });
}

static int parse_filter(struct logsql_parser *parser) {
    SCOPED(filter_free) struct filter filter = { 0 };
    int status = logsql_parse_filter(parser, &filter);
    parser->filter = NULL;
    if (status == 0)
        pipe_where(parser->pipeline, &filter, &(getter_list){ 0 });
    return status;
}

static int parse_math(struct logsql_parser *parser) {
    int status;
    size_t count = 0;
    do {
        struct expression *expression;
        size_t start = parser->lexer.offset;
        if (++count > LOGSQL_MAX_ITEMS)
            return logsql_fail(parser, start, "a list takes at most %d items", LOGSQL_MAX_ITEMS);
        if ((status = expression_parse(&parser->lexer, parser->pipeline, &expression)) < 0)
            return status;
        struct span name = span_trim(span_skip(span_first(parser->lexer.source, parser->lexer.offset), start));
        if (logsql_at_keyword(parser, "default") || logsql_at_keyword(parser, "xor") ||
            logsql_at_keyword(parser, "or") || lexer_peek(&parser->lexer) == '&')
            return logsql_fail(parser, parser->lexer.offset, "the operators default, &, or and xor are not supported");
        if (logsql_take_keyword(parser, "as") ||
            !(lexer_at_pipe_end(&parser->lexer) || lexer_peek(&parser->lexer) == ','))
            status = logsql_take_name(parser, &name);
        if (status == 0)
            pipe_assign(parser->pipeline, name, expression);
    } while (status == 0 && logsql_take(parser, ","));
    return status;
}

static int take_sort_key(struct logsql_parser *parser, void *list) {
    struct sort_key key;
    int status = logsql_take_field(parser, &key.field);
    key.is_descending = !logsql_take_keyword(parser, "asc") && logsql_take_keyword(parser, "desc");
    if (status == 0)
        VECTOR_PUSH((sort_key_list *)list, key);
    return status;
}

static int add_sort(struct logsql_parser *parser, bool is_reversed) {
    sort_key_list keys = { 0 };
    bool has_keys = logsql_take_keyword(parser, "by") || lexer_peek(&parser->lexer) == '(';
    int status = has_keys ? logsql_take_list(parser, true, take_sort_key, &keys) : 0;
    is_reversed ^= !logsql_take_keyword(parser, "asc") && logsql_take_keyword(parser, "desc");
    VECTOR_EACH (key, &keys)
        key->is_descending ^= is_reversed;
    if (status == 0 && !keys.count)
        status = logsql_fail(parser, parser->lexer.offset, "sorting by all fields is not supported; add by (_time)");
    if (status == 0) {
        /* The newest records are found soonest by searching backwards. */
        if (!parser->pipeline->first && parser->query->limit == UINT64_MAX && keys.items[0].field->source == FROM_TIME)
            parser->query->is_reverse = keys.items[0].is_descending;
        pipe_sort(parser->pipeline, &keys);
    }
    VECTOR_FREE(&keys);
    return status;
}

static int parse_sort(struct logsql_parser *parser) {
    uint64_t skip = 0, limit = UINT64_MAX;
    int status = add_sort(parser, false);
    for (bool is_offset;
         status == 0 && ((is_offset = logsql_take_keyword(parser, "offset")) || logsql_take_keyword(parser, "limit"));)
        status = logsql_take_count(parser, is_offset ? &skip : &limit);
    if (status == 0 && (skip || (limit && limit != UINT64_MAX)))
        pipe_slice(parser->pipeline, skip, limit ? limit : UINT64_MAX);
    return status;
}

static int parse_extreme(struct logsql_parser *parser, bool is_last) {
    uint64_t count = 1;
    int status = take_optional_count(parser, &count);
    if (status == 0 && (status = add_sort(parser, is_last)) == 0)
        pipe_slice(parser->pipeline, 0, count);
    return status;
}

static int parse_first(struct logsql_parser *parser) {
    return parse_extreme(parser, false);
}

static int parse_last(struct logsql_parser *parser) {
    return parse_extreme(parser, true);
}

static int parse_limit(struct logsql_parser *parser) {
    uint64_t count = DEFAULT_COUNT;
    int status = take_optional_count(parser, &count);
    query_add_slice(parser->query, 0, count);
    return status;
}

static int parse_offset(struct logsql_parser *parser) {
    uint64_t count = 0;
    int status = logsql_take_count(parser, &count);
    query_add_slice(parser->query, count, UINT64_MAX);
    return status;
}

static int parse_uniq(struct logsql_parser *parser) {
    SCOPED(free_getters) getter_list fields = { 0 };
    uint64_t limit = 0;
    logsql_take_keyword(parser, "by");
    int status = take_getters(parser, &fields);
    logsql_take_keyword(parser, "with");
    bool has_hits = logsql_take_keyword(parser, "hits");
    if (status < 0 || (logsql_take_keyword(parser, "limit") && (status = logsql_take_count(parser, &limit)) < 0))
        return status;
    if (has_hits) {
        pipe_top(parser->pipeline, &fields, limit ? limit : UINT64_MAX, SPAN("hits"), false);
        return 0;
    }
    pipe_dedup(parser->pipeline, &fields);
    pipe_fields(parser->pipeline, &fields);
    if (limit)
        pipe_slice(parser->pipeline, 0, limit);
    return 0;
}

static int parse_top(struct logsql_parser *parser) {
    SCOPED(free_getters) getter_list fields = { 0 };
    struct span name = SPAN("hits");
    uint64_t count = DEFAULT_COUNT;
    int status = take_optional_count(parser, &count);
    logsql_take_keyword(parser, "by");
    if (status == 0 && (status = take_getters(parser, &fields)) == 0 && logsql_take_keyword(parser, "hits")) {
        logsql_take_keyword(parser, "as");
        status = logsql_take_name(parser, &name);
    }
    if (status == 0)
        pipe_top(parser->pipeline, &fields, count, name, false);
    return status;
}

static const struct pipe_kind {
    const char *names; /* the pipe's name and its aliases, with spaces between them */
    int (*parse)(struct logsql_parser *parser);
    bool cuts;
} kinds[] = {
    { "stats", logsql_parse_stats, false },
    { "fields keep", parse_fields, false },
    { "delete del drop rm", parse_delete, false },
    { "rename mv", parse_rename, false },
    { "copy cp", parse_copy, false },
    { "filter where", parse_filter, false },
    { "math eval", parse_math, false },
    { "sort order", parse_sort, true },
    { "first", parse_first, true },
    { "last", parse_last, true },
    { "limit head", parse_limit, true },
    { "offset skip", parse_offset, true },
    { "uniq", parse_uniq, true },
    { "top", parse_top, true },
};

static const struct pipe_kind *find_kind(struct span name) {
    for (size_t i = 0; i < COUNT_OF(kinds); i++)
        for (struct span names = span_of(kinds[i].names); names.size;)
            if (span_equal_caseless(span_split(&names, ' '), name))
                return &kinds[i];
    return NULL;
}

bool logsql_is_pipe_name(struct span name) {
    return find_kind(name);
}

/*
 * The pipes `stats` and `filter` may be written without their names. A bare word is never taken for a filter, as it may
 * name a pipe that is not supported.
 */
static int parse_pipe(struct logsql_parser *parser) {
    struct token name;
    size_t start = parser->lexer.offset;
    bool is_word = ascii_is_letter(lexer_peek(&parser->lexer)) && logsql_take_token(parser, "", "", &name) == 0 &&
                   !span_find(name.text, ':') && !span_equal_caseless(name.text, SPAN("not"));
    const struct pipe_kind *kind = is_word ? find_kind(name.text) : NULL;
    if (kind && kind->cuts)
        parser->traits->cutting_pipe = span_until(span_of(kind->names), ' ');
    if (kind)
        return kind->parse(parser);
    parser->lexer.offset = start;
    if (!is_word)
        return parse_filter(parser);
    return logsql_is_stats_function(name.text) || span_equal_caseless(name.text, SPAN("by"))
               ? logsql_parse_stats(parser)
               : logsql_fail(parser, name.offset, "the pipe %.*s is not supported", SPAN_FORMAT(name.text));
}

int logsql_parse_pipes(struct logsql_parser *parser) {
    int status = 0;
    for (size_t count = 1; status == 0 && logsql_take(parser, "|"); count++)
        status = count > PIPELINE_MAX_PIPES
                     ? logsql_fail(parser, parser->lexer.offset, "a query takes at most %d pipes", PIPELINE_MAX_PIPES)
                     : parse_pipe(parser);
    if (status < 0 || lexer_at_end(&parser->lexer))
        return status;
    struct span rest = span_skip(parser->lexer.source, parser->lexer.offset);
    return logsql_fail(parser, parser->lexer.offset, "\"%.*s\" is not supported here; expected a | or the end",
                       SPAN_FORMAT(span_first(span_until(rest, ' '), 40)));
}

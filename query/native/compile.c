#include "query/native/compile.h"

#include "core/record/filter/lexer.h"
#include "core/text/number.h"
#include "core/text/time/typed.h"
#include "query/native/pipes.h"
#include "query/pipes/pipes.h"

/* The time bounds come in pairs, in the order of `bound_clocks`. */
enum directive {
    START,
    END,
    SOURCE_START,
    SOURCE_END,
    INGEST_START,
    INGEST_END,
    LAST,
    STORE,
    LIMIT,
    REVERSE,
    AFTER,
    REFS,
    ORDER
};

static const char *const directive_keys[] = { "start",      "end",  "source_start", "source_end", "ingest_start",
                                              "ingest_end", "last", "store",        "limit",      "reverse",
                                              "after",      "refs", "order",        NULL };
static const enum filter_clock bound_clocks[] = { FILTER_WRITE_TIME, FILTER_SOURCE_TIME, FILTER_INGEST_TIME };

struct compilation {
    struct query *query;
    int64_t now;
    struct {
        int64_t earliest, latest;
    } bounds[COUNT_OF(bound_clocks)];
    uint64_t after;
    bool has_after, has_order, is_by_time;
};

static int set_bound(struct compilation *compilation, enum directive directive, struct span value,
                     struct error *error) {
    int64_t time = time_typed(value, compilation->now), length;
    if (directive == LAST) {
        if (!number_parse_duration(value, &length))
            return error_set(error, -EINVAL, "last= takes a duration, such as 15m, 2h or 7d");
        time = compilation->now - length;
        compilation->query->last = arena_copy(&compilation->query->filter.arena, value);
        directive = START;
    }
    if (time == TIME_UNKNOWN)
        return error_set(error, -EINVAL, "expected a time, such as " TIME_TYPED_EXAMPLES);
    __auto_type bound = &compilation->bounds[directive / 2];
    if (directive % 2)
        bound->latest = MIN(bound->latest, time - 1);
    else
        bound->earliest = MAX(bound->earliest, time);
    compilation->query->has_start |= directive % 2 == 0;
    return 0;
}

static int set_refs(struct query *query, struct span value, struct error *error) {
    struct span first = span_split(&value, '.');
    query->has_start = true;
    return ref_parse(first, &query->serials.first) &&
                   ref_parse(span_take(&value, '.') ? value : first, &query->serials.last)
               ? 0
               : error_set(error, -EINVAL, "refs= takes a record's ref, or two with .. between them");
}

static int apply_directive(void *context, size_t index, struct span value, struct error *error) {
    struct compilation *compilation = context;
    struct query *query = compilation->query;
    switch ((enum directive)index) {
    case STORE:
        while (value.size)
            VECTOR_PUSH(&query->stores, memory_string(span_split(&value, ',')));
        return 0;
    case LIMIT:
        return number_parse_unsigned(value, &query->limit)
                   ? 0
                   : error_set(error, -EINVAL, "limit= takes a whole number, such as 100");
    case ORDER:
        compilation->has_order = true;
        compilation->is_by_time = !span_equal_caseless(value, SPAN("write_time"));
        return 0;
    case REVERSE:
        compilation->has_order = true;
        query->is_reverse = span_equal_caseless(value, SPAN("true"));
        return query->is_reverse || span_equal_caseless(value, SPAN("false"))
                   ? 0
                   : error_set(error, -EINVAL, "reverse= takes true or false");
    case AFTER:
        query->has_start = compilation->has_after = ref_parse(value, &compilation->after);
        return compilation->has_after ? 0
                                      : error_set(error, -EINVAL, "after= takes a record's ref, as `-o json` shows it");
    case REFS:
        return set_refs(query, value, error);
    default:
        return set_bound(compilation, (enum directive)index, value, error);
    }
}

/* Many logs have a field named order, so order= is a directive only when its value names a time. */
static bool is_field(size_t index, struct span value) {
    return index == ORDER && !span_equal_caseless(value, SPAN("source_time")) &&
           !span_equal_caseless(value, SPAN("time")) && !span_equal_caseless(value, SPAN("write_time"));
}

static void apply_bounds(const struct compilation *compilation, const struct query_options *options) {
    struct filter *filter = &compilation->query->filter;
    for (size_t i = 0; i < COUNT_OF(bound_clocks); i++)
        if (compilation->bounds[i].earliest != INT64_MIN || compilation->bounds[i].latest != INT64_MAX)
            filter_require_time(filter, bound_clocks[i], compilation->bounds[i].earliest,
                                compilation->bounds[i].latest);
    compilation->query->written = (struct time_range){ compilation->bounds[0].earliest, compilation->bounds[0].latest };
    if (options->times)
        filter_require_time(filter, FILTER_EVENT_TIME, options->times->earliest, options->times->latest);
}

/* The limit counts results in their final order, so it moves from the search to after the sort. */
static void order_by_time(struct query *query) {
    uint64_t limit = query->limit;
    query->limit = UINT64_MAX;
    pipe_sort_by(&query->pipeline, SPAN("time"), query->is_reverse);
    pipe_slice(&query->pipeline, 0, limit);
}

static void apply_after(const struct compilation *compilation, bool is_reverse) {
    struct query *query = compilation->query;
    if (compilation->is_by_time)
        query->resume_after = compilation->after;
    else if (is_reverse)
        query->serials.last = MIN(query->serials.last, MAX(compilation->after, 1) - 1);
    else
        query->serials.first = MAX(query->serials.first, compilation->after + 1);
}

static int compile_pipes(struct lexer *lexer, struct compilation *compilation, const struct query_options *options) {
    struct query *query = compilation->query;
    query->stated_limit = query->limit;
    query->is_newest_first = query->is_reverse;
    bool chooses_order = options->prefers_newest && !compilation->has_order;
    if (chooses_order && lexer_at_end(lexer))
        compilation->is_by_time = query->is_reverse = true;
    if (compilation->is_by_time && lexer_at_end(lexer) && options->limit)
        query->limit = MIN(query->limit, options->limit);
    if (compilation->is_by_time)
        order_by_time(query);
    bool is_reverse = query->is_reverse; /* A pipe may reverse the direction of the search. */
    int status = native_pipes_parse(lexer, query);
    if (chooses_order && !query->pipeline.holds_back && !query->depends_on_order)
        is_reverse = query->is_reverse = true;
    if (compilation->has_after)
        apply_after(compilation, is_reverse);
    if (options->limit)
        query_add_slice(query, 0, options->limit);
    return status;
}

int query_compile(struct span text, const struct query_options *options, struct query *out, struct error *error) {
    struct compilation compilation = {
        .query = out, .now = clock_wall(), .after = options->after, .has_after = options->after
    };
    struct lexer lexer = { .source = text, .arena = &out->filter.arena, .error = error };
    for (size_t i = 0; i < COUNT_OF(bound_clocks); i++) {
        compilation.bounds[i].earliest = INT64_MIN;
        compilation.bounds[i].latest = INT64_MAX;
    }
    query_init(out, DIALECT_NATIVE);
    int status = filter_compile(
        text, &(struct filter_directives){ directive_keys, apply_directive, &compilation, .is_field = is_field },
        &lexer.offset, &out->filter, error);
    if (status < 0)
        return status;
    out->text = arena_copy(&out->filter.arena, text);
    apply_bounds(&compilation, options);
    if ((status = compile_pipes(&lexer, &compilation, options)) == 0 && options->is_only_filter)
        query_keep_only_filter(out);
    return status;
}

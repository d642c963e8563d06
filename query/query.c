#include "query/query.h"

#include "core/filter/lexer.h"
#include "core/number.h"
#include "core/time/typed.h"
#include "storage/chunk_id.h"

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
    REFS
};

static const char *const directive_keys[] = {
    "start", "end",   "source_start", "source_end", "ingest_start", "ingest_end", "last",
    "store", "limit", "reverse",      "after",      "refs",         NULL
};
static const enum filter_clock bound_clocks[] = { FILTER_WRITE_TIME, FILTER_SOURCE_TIME, FILTER_INGEST_TIME };

struct compilation {
    struct query *query;
    int64_t now;
    struct {
        int64_t earliest, latest;
    } bounds[COUNT_OF(bound_clocks)];
    uint64_t after;
    bool has_after;
};

static int set_bound(struct compilation *compilation, enum directive directive, struct span value,
                     struct error *error) {
    int64_t time = time_typed(value, compilation->now), length;
    if (directive == LAST) {
        if (!number_parse_duration(value, &length))
            return error_set(error, -EINVAL, "last= takes a duration, such as 15m, 2h or 7d");
        time = compilation->now - length;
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
    case REVERSE:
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

static int parse_pipes(struct lexer *lexer, struct query *query) {
    if (!lexer_take(lexer, '|'))
        return 0;
    query->counts = lexer_take_keyword(lexer, "stats") && lexer_take_keyword(lexer, "count");
    if (query->counts && lexer_take(lexer, '(')) {
        lexer_take(lexer, '*');
        query->counts = lexer_take(lexer, ')');
    }
    if (!query->counts || !lexer_at_end(lexer))
        return lexer_fail(lexer, lexer->offset,
                          "after a | comes `stats count` and nothing else; to find a | as text, quote it");
    return 0;
}

int query_compile(struct span text, struct query *out, struct error *error) {
    struct compilation compilation = { .query = out, .now = clock_wall() };
    struct lexer lexer = { .source = text, .arena = &out->filter.arena, .error = error };
    for (size_t i = 0; i < COUNT_OF(bound_clocks); i++) {
        compilation.bounds[i].earliest = INT64_MIN;
        compilation.bounds[i].latest = INT64_MAX;
    }
    out->limit = UINT64_MAX;
    out->serials = (struct serial_range){ 1, UINT64_MAX - 1 };
    int status = filter_compile(text, &(struct filter_directives){ directive_keys, apply_directive, &compilation },
                                &lexer.offset, &out->filter, error);
    if (status < 0)
        return status;
    for (size_t i = 0; i < COUNT_OF(bound_clocks); i++)
        if (compilation.bounds[i].earliest != INT64_MIN || compilation.bounds[i].latest != INT64_MAX)
            filter_require_time(&out->filter, bound_clocks[i], compilation.bounds[i].earliest,
                                compilation.bounds[i].latest);
    if (compilation.has_after && out->is_reverse)
        out->serials.last = MIN(out->serials.last, MAX(compilation.after, 1) - 1);
    else if (compilation.has_after)
        out->serials.first = MAX(out->serials.first, compilation.after + 1);
    return parse_pipes(&lexer, out);
}

void query_free(struct query *query) {
    filter_free(&query->filter);
    string_list_free(&query->stores);
}

bool query_selects_store(const struct query *query, const char *name) {
    VECTOR_EACH (wanted, &query->stores)
        if (span_equal_caseless(span_of(*wanted), span_of(name)))
            return true;
    return !query->stores.count;
}

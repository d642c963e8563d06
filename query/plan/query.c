#include "query/plan/query.h"

#include "query/pipes/pipes.h"

void query_init(struct query *query, enum dialect dialect) {
    *query = (struct query){ .serials = { 1, UINT64_MAX - 1 }, .limit = UINT64_MAX, .stated_limit = UINT64_MAX };
    query->written = (struct time_range){ INT64_MIN, INT64_MAX };
    query->filter.root = filter_new_node(&query->filter, FILTER_AND);
    pipeline_init(&query->pipeline, dialect);
}

void query_add_slice(struct query *query, uint64_t skip, uint64_t limit) {
    if (query->pipeline.first || skip)
        pipe_slice(&query->pipeline, skip, limit);
    else
        query->limit = MIN(query->limit, limit);
}

void query_keep_newest(struct query *query, uint64_t count) {
    query->is_reverse = true;
    pipe_sort_by(&query->pipeline, query->pipeline.dialect == DIALECT_LOGSQL ? SPAN("_time") : SPAN("time"), true);
    pipe_slice(&query->pipeline, 0, count);
}

void query_keep_last(struct query *query, uint64_t count) {
    bool is_at_end = !query->is_newest_first || query->pipeline.is_table;
    if (is_at_end)
        pipe_reverse(&query->pipeline);
    pipe_slice(&query->pipeline, 0, count);
    if (is_at_end)
        pipe_reverse(&query->pipeline);
}

void query_keep_only_filter(struct query *query) {
    enum dialect dialect = query->pipeline.dialect;
    pipeline_free(&query->pipeline);
    pipeline_init(&query->pipeline, dialect);
    query->limit = UINT64_MAX;
    query->resume_after = 0;
    query->is_reverse = false;
}

void query_free(struct query *query) {
    filter_free(&query->filter);
    string_list_free(&query->stores);
    pipeline_free(&query->pipeline);
}

bool query_selects_store(const struct query *query, const char *name) {
    VECTOR_EACH (wanted, &query->stores)
        if (span_equal_caseless(span_of(*wanted), span_of(name)))
            return true;
    return !query->stores.count;
}

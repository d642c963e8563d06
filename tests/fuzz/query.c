/* Both query languages: a query on the first line, run through its pipes on the other lines. */
#include "query/exec/block_pruner.h"
#include "query/logsql/logsql.h"
#include "query/native/compile.h"
#include "query/native/doubts.h"
#include "query/pipes/listing.h"
#include "tests/fuzz/fuzz.h"

static void ignore_field(void *context, struct span name, struct span value) {
    (void)context, (void)name, (void)value;
}

static int list_row(struct stage *stage, const struct hit *row) {
    SCOPED(field_listing_free)
    struct field_listing listing = { ignore_field, NULL, stage->pipeline->is_table,
                                     .dialect = stage->pipeline->dialect };
    field_listing_run(&listing, row);
    return 0;
}

static void run(struct query *query, struct span lines) {
    SCOPED(filter_scratch_free) struct filter_scratch scratch = { 0 };
    struct pipeline *pipeline = &query->pipeline;
    pruner_free(pruner_new(query->filter.root));
    pipeline->memory_limit = 64 * KIB;
    pipeline_add(pipeline, sizeof(struct stage), (struct stage){ .push = list_row });
    for (int status = 0; status == 0 && lines.size;) {
        struct span line = span_split(&lines, '\n');
        struct hit hit = {
            { .message = line, .attrs = line, .source_time = (int64_t)lines.size * DAY, .level = LEVEL_WARN },
            "main",
            &(struct chunk_id){ 0 },
            .weight = 1
        };
        filter_matches(query->filter.root, &hit.record, &scratch);
        status = pipeline->first->push(pipeline->first, &hit);
    }
    pipeline_finish(pipeline);
}

static void fuzz(struct span input) {
    SCOPED(query_free) struct query native = { 0 }, logsql = { 0 };
    struct span text = span_split(&input, '\n');
    struct error error;
    SCOPED(doubts_free) struct doubts doubts = { 0 };
    if (query_compile(text, &(struct query_options){ 0 }, &native, &error) == 0) {
        doubts_find(text, &doubts);
        run(&native, input);
    }
    if (logsql_compile(text, &(struct logsql_options){ .times = { INT64_MIN, INT64_MAX } }, &logsql,
                       &(struct logsql_traits){ 0 }, &error) == 0)
        run(&logsql, input);
}

/* The routes that list rows, names and values. */
#include "agent/api/victoria.h"

#include "agent/api/live.h"
#include "core/record/stream_field.h"
#include "core/text/json.h"
#include "core/text/number.h"
#include "core/text/time/civil.h"
#include "query/pipes/listing.h"
#include "query/pipes/pipes.h"

/* A duration that is given as a bare number stays below this. */
#define LONGEST_SECONDS INT64_C(1000000000)
#define ROW_TEXTS (1U << BLOCK_MESSAGE | 1U << BLOCK_ATTRS)

const struct request_dialect victoria_dialect = { .refuse = http_respond_text };

static int read_time(struct request *request, const char *name, int64_t now, int64_t *out) {
    struct span text = request_argument(request, name);
    struct time_range period;
    if (text.size && !logsql_parse_time(text, now, &period))
        return request_refuse_argument(request, name, "a Unix time, an RFC 3339 time or a duration");
    *out = text.size ? period.earliest : *out;
    return 0;
}

int victoria_duration(struct request *request, const char *name, int64_t *out) {
    struct span text = request_argument(request, name);
    int64_t length;
    if (number_parse_seconds(text, &length) && length > -LONGEST_SECONDS * SECOND && length < LONGEST_SECONDS * SECOND)
        *out = length;
    else if (text.size && !logsql_parse_duration(text, out))
        return request_refuse_argument(request, name, "a duration, such as 5m");
    return 0;
}

int victoria_compile(struct request *request, struct logsql_options *options, struct logsql_traits *traits) {
    SCOPED_STRINGS string_list filters = { 0 };
    int64_t now = clock_wall() + MILLISECOND - 1;
    options->times = (struct time_range){ INT64_MIN, INT64_MAX };
    int status = read_time(request, "start", now, &options->times.earliest);
    if (status < 0 || (status = read_time(request, "end", now, &options->times.latest)) < 0)
        return status;
    options->now = options->times.latest != INT64_MAX ? options->times.latest : now;
    if ((status = read_time(request, "time", now, &options->now)) < 0)
        return status;
    VECTOR_EACH (argument, &request->arguments)
        if (span_equal(argument->name, SPAN("extra_filters")) ||
            span_equal(argument->name, SPAN("extra_stream_filters")))
            VECTOR_PUSH(&filters, memory_string(argument->value));
    options->extra_filters = &filters;
    status =
        logsql_compile(request_argument(request, "query"), options, &request->session.query, traits, request->error);
    options->extra_filters = NULL;
    job_set_content_type(request->job, "application/json");
    return status;
}

struct rows {
    struct request *request;
    struct field_listing listing;
    struct filter_node *start; /* the condition that sets where a live tail starts */
};

static void append_field(void *out, struct span name, struct span value) {
    json_append_key(out, name);
    json_append_string(out, value);
}

static struct rows rows_of(struct request *request) {
    return (struct rows){ request, .listing = { append_field, &request->out, request->session.query.pipeline.is_table,
                                                .dialect = DIALECT_LOGSQL } };
}

static void append_row(void *context, const struct hit *row) {
    struct rows *rows = context;
    buffer_push(&rows->request->out, '{');
    field_listing_run(&rows->listing, row);
    buffer_append(&rows->request->out, SPAN("}\n"));
}

static int emit_row(void *context, const struct hit *row) {
    append_row(context, row);
    return request_flush(((struct rows *)context)->request);
}

/* Clients take every line for a record, so the agent's notices have the form of records. */
static void append_notice(void *context, const char *text) {
    struct buffer *out = &((struct rows *)context)->request->out;
    buffer_append(out, SPAN("{\"_time\":\""));
    civil_append_instant(out, clock_wall(), -1);
    buffer_append(out, SPAN("\",\"_stream\":\"{}\",\"level\":\"warn\",\"_msg\":\"logyard: "));
    json_append_escaped(out, span_of(text));
    buffer_append(out, SPAN("\"}\n"));
}

int victoria_query(struct request *request) {
    struct logsql_traits traits;
    uint64_t limit = 0;
    int status = request_count(request, "limit", &limit);
    if (status < 0 || (status = victoria_compile(request, &(struct logsql_options){ 0 }, &traits)) < 0)
        return status;
    if (limit)
        logsql_add_limit(&request->session.query, &traits, limit);
    job_set_content_type(request->job, "application/stream+json");
    struct rows rows = rows_of(request);
    status = request_answer(request, ROW_TEXTS, emit_row, &rows);
    field_listing_free(&rows.listing);
    if (status < 0 || (status = request_demand_exact(request)) != -EIO || request->session.query.pipeline.is_table)
        return status;
    append_notice(&rows, request->error->text); /* One damaged block must not make its whole day unreadable. */
    return 0;
}

static void append_missed(void *context, uint64_t count) {
    SCOPED_MEMORY char *text = memory_format("this live tail missed %llu records here, because it was read too slowly",
                                             (unsigned long long)count);
    append_notice(context, text);
}

/* Lifts a live tail's lower bound on time, so that later arrivals are shown whatever their own time is. */
static void lift_start(void *context) {
    ((struct rows *)context)->start->earliest = INT64_MIN;
}

int victoria_tail(struct request *request) {
    struct filter *filter = &request->session.query.filter;
    struct logsql_traits traits;
    int64_t back = 5 * SECOND;
    int status = victoria_duration(request, "start_offset", &back);
    if (status < 0 || (status = victoria_compile(request, &(struct logsql_options){ .is_endless = true }, &traits)) < 0)
        return status;
    if (traits.has_stats || traits.cutting_pipe.size)
        return error_set(request->error, -EINVAL, "a live tail has no end, so it cannot go with the pipe %.*s",
                         SPAN_FORMAT(traits.has_stats ? SPAN("stats") : traits.cutting_pipe));
    if ((status = request_open(request)) < 0)
        return status;
    job_set_content_type(request->job, "application/x-ndjson");
    struct rows rows = rows_of(request);
    filter_require_time(filter, FILTER_EVENT_TIME, clock_wall() - MIN(llabs(back), clock_wall()), INT64_MAX);
    rows.start = filter->root->children;
    status =
        live_run(request, &(struct live_form){ ROW_TEXTS, append_row, append_missed, append_notice, lift_start, &rows },
                 data_dir_visible_serial(&request->session.dir));
    field_listing_free(&rows.listing);
    return status;
}

struct values {
    struct request *request;
    struct span part; /* text that a value must contain to be listed */
    bool (*wants)(struct span value);
    uint64_t limit, count;
};

/* Appends one row, whose two columns are a value and its count. */
static int emit_value(void *context, const struct hit *row) {
    struct values *values = context;
    struct buffer *out = &values->request->out;
    char *const *columns = values->request->session.query.pipeline.columns.items;
    struct span value = hit_cell(row, span_of(columns[0])).value;
    struct span hits =
        values->request->session.query.pipeline.memory_shortfall ? SPAN("0") : hit_cell(row, span_of(columns[1])).value;
    if ((values->part.size && !memmem(value.data, value.size, values->part.data, values->part.size)) ||
        (values->wants && !values->wants(value)))
        return 0;
    buffer_append(out, values->count++ ? SPAN(",{\"value\":") : SPAN("{\"value\":"));
    json_append_string(out, value);
    buffer_format(out, ",\"hits\":%.*s}", SPAN_FORMAT(hits));
    return values->count == values->limit ? PIPE_ENOUGH : request_flush(values->request);
}

static int list_values(struct request *request, struct span field, bool (*wants)(struct span value)) {
    struct values values = { request, request_argument(request, "filter"), .wants = wants };
    int status = request_count(request, "limit", &values.limit);
    if (status < 0 || (status = victoria_compile(request, &(struct logsql_options){ .is_only_filter = true },
                                                 &(struct logsql_traits){ 0 })) < 0)
        return status;
    pipe_describe(&request->session.query.pipeline, field, UINT64_MAX);
    buffer_append(&request->out, SPAN("{\"values\":["));
    if ((status = request_answer(request, 0, emit_value, &values)) < 0)
        return status;
    buffer_append(&request->out, SPAN("]}\n"));
    /* Some of the values, with no counts, are a valid answer to a request with a limit. */
    if (values.limit && values.count >= values.limit)
        request->session.query.pipeline.memory_shortfall = NULL;
    return request_demand_exact(request);
}

int victoria_field_names(struct request *request) {
    return list_values(request, SPAN(""), NULL);
}

static bool is_stream_field(struct span name) {
    for (size_t i = 0; i < STREAM_FIELD_COUNT; i++)
        if (span_equal(name, span_of(stream_field_names[i])))
            return true;
    return false;
}

int victoria_stream_field_names(struct request *request) {
    return list_values(request, SPAN(""), is_stream_field);
}

int victoria_field_values(struct request *request) {
    struct span field = span_until(request_argument(request, "field"), 0);
    return field.size ? list_values(request, field, NULL) : request_refuse_argument(request, "field", "a field's name");
}

int victoria_streams(struct request *request) {
    return list_values(request, SPAN("_stream"), NULL);
}

int victoria_stream_ids(struct request *request) {
    return list_values(request, SPAN("_stream_id"), NULL);
}

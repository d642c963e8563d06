#include "agent/api/native.h"

#include "agent/api/live.h"
#include "agent/print/printer.h"
#include "agent/status/metrics.h"
#include "agent/status/status.h"
#include "core/text/json.h"
#include "core/text/time/typed.h"
#include "query/exec/histogram.h"
#include "query/native/compile.h"
#include "query/pipes/listing.h"
#include "query/pipes/pipes.h"

#define JSON_LINES "application/x-ndjson"
#define USUAL_CONTEXT 10
#define USUAL_VALUES 20
#define USUAL_BUCKETS 120

static void append_remark(struct buffer *out, const char *key, const char *text) {
    buffer_format(out, "{\"%s\":", key);
    json_append_string(out, span_of(text));
    buffer_append(out, SPAN("}\n"));
}

static void refuse(struct http_exchange *exchange, int http_status, const char *reason) {
    SCOPED_BUFFER struct buffer body = { 0 };
    append_remark(&body, "error", reason);
    http_respond(exchange, &(struct http_response){ http_status, "application/json", .body = buffer_span(&body) });
}

static void append_error(struct request *request, const char *reason) {
    struct span form = request_argument(request, "format");
    if (!form.size || span_equal(form, SPAN("json")))
        append_remark(&request->out, "@error", reason);
}

const struct request_dialect native_dialect = { refuse, append_error };

static int read_time(struct request *request, const char *name, int64_t now, int64_t *out) {
    struct span text = request_argument(request, name);
    if (text.size && (*out = time_typed(text, now)) == TIME_UNKNOWN)
        return request_refuse_argument(request, name, "a time, such as " TIME_TYPED_EXAMPLES);
    return 0;
}

static int read_zone(struct request *request) {
    struct span text = request_argument(request, "tz");
    SCOPED_MEMORY char *name = memory_string(span_equal_caseless(text, SPAN("utc")) ? SPAN("UTC") : text);
    if (text.size && (span_find(text, 0) || !search_session_set_zone(&request->session, name)))
        return request_refuse_argument(request, "tz", "a zone that this host knows, such as " ZONE_EXAMPLES);
    return 0;
}

/* Compiles the request's query. `times` gets the range that the arguments `from` and `to` give. */
static int compile(struct request *request, struct query_options options, struct time_range *times) {
    struct span text = request_argument(request, "query"), after = request_argument(request, "after");
    int64_t now = clock_wall();
    *times = (struct time_range){ INT64_MIN, INT64_MAX };
    int status = read_zone(request);
    if (status < 0 || (status = read_time(request, "from", now, &times->earliest)) < 0 ||
        (status = read_time(request, "to", now, &times->latest)) < 0)
        return status;
    if (after.size && !ref_parse(after, &options.after))
        return request_refuse_argument(request, "after", "a record's ref");
    times->latest -= times->latest != INT64_MAX;
    options.times = times->earliest != INT64_MIN || times->latest != INT64_MAX ? times : NULL;
    return query_compile(text.size ? text : request_argument(request, "q"), &options, &request->session.query,
                         request->error);
}

static void append_names(struct buffer *out, struct span key, const string_list *names) {
    json_append_key(out, key);
    buffer_push(out, '[');
    VECTOR_EACH (name, names) {
        buffer_append(out, name > names->items ? SPAN(",") : SPAN(""));
        json_append_string(out, span_of(*name));
    }
    buffer_push(out, ']');
}

/* Appends the `@shape` line, which tells the web page how to lay the rows out. */
static void append_shape(struct buffer *out, const struct query *query) {
    const struct pipeline *pipeline = &query->pipeline;
    buffer_format(out, "{\"@shape\":{\"table\":%s,\"bin_ms\":%.17g", pipeline->is_table ? "true" : "false",
                  (double)pipeline->bin / MILLISECOND);
    if (query->stated_limit != UINT64_MAX)
        buffer_format(out, ",\"limit\":%llu", (unsigned long long)query->stated_limit);
    json_append_key(out, SPAN("bin_column"));
    json_append_string(out, span_of(pipeline->bin_column ? pipeline->bin_column : ""));
    append_names(out, SPAN("columns"), &pipeline->columns);
    append_names(out, SPAN("keys"), &pipeline->keys);
    buffer_append(out, SPAN("}}\n"));
}

struct listing {
    struct request *request;
    struct printer printer;
};

static void free_listing(struct listing *listing) {
    printer_free(&listing->printer);
}

static int begin_listing(struct listing *listing) {
    static const char *const types[] = { "text/plain; charset=utf-8", "application/octet-stream", JSON_LINES,
                                         "text/csv; charset=utf-8" };
    struct request *request = listing->request;
    struct span name = request_argument(request, "format");
    enum output_form form = name.size ? FORM_TEXT : FORM_JSON;
    bool wants_shape = false;
    while (name.size && output_form_names[form] && !span_equal(name, span_of(output_form_names[form])))
        form++;
    if (!output_form_names[form])
        return request_refuse_argument(request, "format", "json, csv, text or raw");
    int status = request_flag(request, "shape", &wants_shape);
    job_set_content_type(request->job, types[form]);
    request->session.query.pipeline.zone = request->session.zone; /* The printer is made before the session opens. */
    printer_init(&listing->printer, form, (struct text_style){ 0 }, &request->session.query);
    if (wants_shape && form == FORM_JSON) {
        append_shape(&request->out, &request->session.query);
        printer_mark_matches(&listing->printer, &request->session.query);
    }
    return status;
}

static void take_printed(struct listing *listing) {
    buffer_append(&listing->request->out, buffer_span(&listing->printer.out));
    listing->printer.out.size = 0;
}

static void append_row(void *context, const struct hit *row) {
    printer_add(&((struct listing *)context)->printer, row);
    take_printed(context);
}

static void append_notice(void *context, const char *text) {
    append_remark(&((struct listing *)context)->request->out, "@notice", text);
}

static int emit_row(void *context, const struct hit *row) {
    append_row(context, row);
    return request_flush(((struct listing *)context)->request);
}

static int list(struct request *request, bool advises) {
    SCOPED(free_listing) struct listing listing = { .request = request };
    int status = begin_listing(&listing);
    if (status < 0 || (status = request_answer(request, printer_texts(&listing.printer), emit_row, &listing)) < 0)
        return status;
    if (advises)
        answer_advise(request->answer, data_dir_visible_serial(&request->session.dir));
    printer_catch_up(&listing.printer, true);
    take_printed(&listing);
    if (listing.printer.form != FORM_JSON)
        return request_demand_exact(request);
    for (const char *notice; (notice = answer_take_notice(request->answer));)
        append_notice(&listing, notice);
    return 0;
}

int native_query(struct request *request) {
    struct query_options options = { 0 };
    struct time_range times;
    int status = request_count(request, "limit", &options.limit);
    if (status == 0 && (status = request_flag(request, "newest", &options.prefers_newest)) == 0)
        status = compile(request, options, &times);
    return status < 0 ? status : list(request, true);
}

static void append_missed(void *context, uint64_t count) {
    buffer_format(&((struct listing *)context)->request->out, "{\"@missed\":%llu}\n", (unsigned long long)count);
}

int native_tail(struct request *request) {
    SCOPED(free_listing) struct listing listing = { .request = request };
    struct time_range times;
    uint64_t backlog = 0;
    int status = request_count(request, "backlog", &backlog);
    if (status < 0 || (status = compile(request, (struct query_options){ 0 }, &times)) < 0 ||
        (status = begin_listing(&listing)) < 0 || (status = request_open(request)) < 0)
        return status;
    if (listing.printer.form != FORM_JSON)
        return request_refuse_argument(request, "format", "only json in a live tail");
    uint64_t visible_serial = data_dir_visible_serial(&request->session.dir);
    bool has_start =
        request->session.query.has_start || request_argument(request, "after").size || times.earliest != INT64_MIN;
    if ((backlog || !has_start) &&
        (status = search_session_skip_to_recent(&request->session, backlog, visible_serial, request->error)) < 0)
        return status;
    return live_run(request,
                    &(struct live_form){ printer_texts(&listing.printer), append_row, append_missed, append_notice,
                                         .context = &listing },
                    visible_serial);
}

int native_fields(struct request *request) {
    struct query *query = &request->session.query;
    struct time_range times;
    uint64_t limit = USUAL_VALUES, sample = 0;
    int status = request_count(request, "limit", &limit);
    if (status < 0 || (status = request_count(request, "sample", &sample)) < 0 ||
        (status = compile(request, (struct query_options){ .is_only_filter = true }, &times)) < 0)
        return status;
    if (sample)
        query_keep_newest(query, sample);
    pipe_describe(&query->pipeline, span_until(request_argument(request, "name"), 0), limit);
    return list(request, false);
}

static int select_record(struct request *request) {
    struct query *query = &request->session.query;
    query_init(query, DIALECT_NATIVE);
    if (!ref_parse(request_argument(request, "ref"), &query->serials.first))
        return request_refuse_argument(request, "ref", "a record's ref");
    query->serials.last = query->serials.first;
    return 0;
}

int native_context(struct request *request) {
    struct query *query = &request->session.query;
    int status = select_record(request);
    query->context_before = query->context_after = USUAL_CONTEXT;
    if (status == 0 && (status = request_count(request, "before", &query->context_before)) == 0)
        status = request_count(request, "after", &query->context_after);
    return status < 0 ? status : list(request, false);
}

static void append_field(void *out, struct span name, struct span value) {
    buffer_append(out, SPAN("{\"field\":"));
    json_append_string(out, name);
    json_append_key(out, SPAN("value"));
    json_append_string(out, value);
    buffer_append(out, SPAN("}\n"));
}

static int list_fields(void *listing, const struct hit *row) {
    field_listing_run(listing, row);
    return 0;
}

int native_record(struct request *request) {
    SCOPED(field_listing_free) struct field_listing listing = { append_field, .context = &request->out };
    int status = select_record(request);
    job_set_content_type(request->job, JSON_LINES);
    return status < 0 ? status
                      : request_answer(request, 1U << BLOCK_MESSAGE | 1U << BLOCK_ATTRS, list_fields, &listing);
}

static int count_row(void *histogram, const struct hit *row) {
    histogram_add(histogram, record_time(&row->record), row->record.level);
    return 0;
}

static void append_histogram(struct buffer *out, const struct histogram *histogram) {
    buffer_format(out, "{\"start_ms\":%lld,\"step_ms\":%lld,\"levels\":{", (long long)histogram_start(histogram),
                  (long long)histogram_step(histogram));
    for (enum level level = LEVEL_UNKNOWN; level < LEVEL_COUNT; level++) {
        json_append_key(out, level ? span_of(level_name(level)) : SPAN("unknown"));
        buffer_push(out, '[');
        for (size_t i = 0; i < histogram->count; i++)
            buffer_format(out, "%s%llu", i ? "," : "", (unsigned long long)histogram->buckets[i][level]);
        buffer_push(out, ']');
    }
    buffer_append(out, SPAN("}}\n"));
}

int native_histogram(struct request *request) {
    SCOPED_MEMORY struct histogram *histogram = memory_zeroed(sizeof *histogram);
    struct time_range times;
    uint64_t most = USUAL_BUCKETS;
    int status = request_count(request, "buckets", &most);
    if (status < 0 || (status = compile(request, (struct query_options){ .is_only_filter = true }, &times)) < 0)
        return status;
    histogram->zone = request->session.zone;
    histogram->most = MAX(MIN(most, HISTOGRAM_MAX_BUCKETS), HISTOGRAM_MIN_BUCKETS);
    if (times.earliest != INT64_MIN) {
        histogram_cover(histogram, times.earliest);
        histogram_cover(histogram, times.latest != INT64_MAX ? times.latest : clock_wall());
    }
    if ((status = request_answer(request, 0, count_row, histogram)) < 0)
        return status;
    job_set_content_type(request->job, "application/json");
    append_histogram(&request->out, histogram);
    return request_demand_exact(request);
}

static int collect_status(struct request *request, struct buffer *out) {
    int status = data_dir_open(request->data_dir, &request->session.dir, request->error);
    return status < 0 ? status : status_collect(&request->session.dir, out, request->error);
}

int native_status(struct request *request) {
    job_set_content_type(request->job, "application/json");
    return collect_status(request, &request->out);
}

int native_metrics(struct request *request) {
    SCOPED_BUFFER struct buffer json = { 0 };
    int status = collect_status(request, &json);
    job_set_content_type(request->job, "text/plain; version=0.0.4; charset=utf-8");
    if (status == 0)
        metrics_append(buffer_span(&json), &request->out);
    return status;
}

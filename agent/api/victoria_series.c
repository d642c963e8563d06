/* The routes that give series of numbers: hits, and the two that answer as Prometheus does. */
#include "agent/api/victoria.h"
#include "core/text/json.h"
#include "core/text/number.h"
#include "core/text/time/civil.h"
#include "query/pipes/pipes.h"

/* The tab keeps this column's name apart from the names of fields. */
#define HITS_COLUMN "\thits"

static void refuse_stats(struct http_exchange *exchange, int http_status, const char *reason) {
    SCOPED_BUFFER struct buffer body = { 0 };
    http_status = http_status == 400 ? 422 : http_status;
    buffer_format(&body, "{\"status\":\"error\",\"errorType\":\"%d\",\"error\":", http_status);
    json_append_string(&body, span_of(reason));
    buffer_append(&body, SPAN("}\n"));
    http_respond(exchange, &(struct http_response){ http_status, "application/json", .body = buffer_span(&body) });
}

const struct request_dialect victoria_stats_dialect = { .refuse = refuse_stats };

struct point {
    int64_t time;
    struct span value;
};

struct series {
    uint32_t labels;
    VECTOR(struct point) points;
    uint64_t total;
};

struct chart {
    struct request *request;
    bool has_names; /* each column that is no key is a series of its own, with a __name__ */
    bool is_over_time;
    int64_t now;
    struct intern labels; /* each series' labels, as a JSON object */
    VECTOR(struct series) series;
    struct buffer key;
    size_t points;
};

static void free_chart(struct chart *chart) {
    VECTOR_EACH (series, &chart->series)
        VECTOR_FREE(&series->points);
    VECTOR_FREE(&chart->series);
    intern_free(&chart->labels);
    buffer_free(&chart->key);
}

static struct series *find_series(struct chart *chart, const char *name, const struct hit *row) {
    chart->key.size = 0;
    buffer_push(&chart->key, '{');
    if (chart->has_names) {
        json_append_key(&chart->key, SPAN("__name__"));
        json_append_string(&chart->key, span_of(name));
    }
    VECTOR_EACH (key, &chart->request->session.query.pipeline.keys)
        if (!chart->is_over_time || strcmp(*key, "_time") != 0) {
            json_append_key(&chart->key, span_of(*key));
            json_append_string(&chart->key, hit_cell(row, span_of(*key)).value);
        }
    buffer_push(&chart->key, '}');
    uint32_t id = intern_add(&chart->labels, buffer_span(&chart->key));
    if (id == chart->series.count)
        VECTOR_PUSH(&chart->series, (struct series){ .labels = id });
    return &chart->series.items[id];
}

static int take_row(void *context, const struct hit *row) {
    struct chart *chart = context;
    struct request *request = chart->request;
    const struct pipeline *pipeline = &request->session.query.pipeline;
    VECTOR_EACH (column, &pipeline->columns) {
        if (string_list_has(&pipeline->keys, *column))
            continue;
        struct series *series = find_series(chart, *column, row);
        struct span value = arena_copy(&request->arena, hit_cell(row, span_of(*column)).value);
        uint64_t count = 0;
        number_parse_unsigned(value, &count);
        series->total += count;
        VECTOR_PUSH(&series->points,
                    (struct point){ chart->is_over_time ? row->record.source_time : chart->now, value });
        chart->points++;
    }
    size_t size = request->arena.size + intern_size(&chart->labels) + chart->points * sizeof(struct point) +
                  chart->series.count * 4 * sizeof(struct series);
    return size <= pipeline->memory_limit
               ? 0
               : error_set(request->error, -E2BIG,
                           "there are too many points for api.query_memory; use a longer step or fewer groups");
}

static int fill(struct chart *chart) {
    int status = request_answer(chart->request, 0, take_row, chart);
    return status < 0 ? status : request_demand_exact(chart->request);
}

static int read_step(struct request *request, struct logsql_options *options) {
    options->step = DAY;
    int status = victoria_duration(request, "step", &options->step);
    if (status == 0 && options->step <= 0)
        return request_refuse_argument(request, "step", "a duration above zero");
    return status < 0 ? status : victoria_duration(request, "offset", &options->step_offset);
}

static int by_time(const void *a, const void *b) {
    return COMPARE(((const struct point *)a)->time, ((const struct point *)b)->time);
}

static int by_total(const void *left, const void *right) {
    const struct series *a = left, *b = right;
    return a->total != b->total ? COMPARE(b->total, a->total) : COMPARE(a->labels, b->labels);
}

/* The series past the first `limit` become one, with no labels. */
static void merge_smallest(struct chart *chart, size_t limit) {
    struct series rest = { .labels = intern_add(&chart->labels, SPAN("{}")) };
    for (; chart->series.count > limit; chart->series.count--) {
        struct series *last = VECTOR_LAST(&chart->series);
        VECTOR_EACH (point, &last->points)
            VECTOR_PUSH(&rest.points, *point);
        rest.total += last->total;
        VECTOR_FREE(&last->points);
    }
    VECTOR_SORT(&rest.points, by_time);
    VECTOR_PUSH(&chart->series, rest);
}

static void append_hits(struct buffer *out, const struct series *series) {
    SCOPED_BUFFER struct buffer values = { 0 };
    uint64_t sum = 0, count = 0;
    buffer_append(out, SPAN(",\"timestamps\":["));
    VECTOR_EACH (point, &series->points) {
        sum += number_parse_unsigned(point->value, &count) ? count : 0;
        if (point < VECTOR_LAST(&series->points) && point[1].time == point->time)
            continue;
        buffer_append(out, values.size ? SPAN(",\"") : SPAN("\""));
        civil_append_instant(out, point->time, -1);
        buffer_push(out, '"');
        buffer_format(&values, "%s%llu", values.size ? "," : "", (unsigned long long)sum);
        sum = 0;
    }
    buffer_format(out, "],\"values\":[%s],\"total\":%llu}", buffer_string(&values), (unsigned long long)series->total);
}

static void add_hits_pipe(struct request *request, const struct logsql_options *options) {
    struct pipeline *pipeline = &request->session.query.pipeline;
    struct stats_spec spec = { 0 };
    VECTOR_PUSH(&spec.groupings,
                (struct grouping){ getter_new(pipeline, SPAN("_time"), false), rational_of_signed(options->step),
                                   rational_of_signed(options->step_offset), true });
    VECTOR_EACH (argument, &request->arguments) {
        struct span name = span_until(argument->value, 0);
        if (span_equal(argument->name, SPAN("field")) && name.size && !span_equal(name, SPAN("_time")))
            VECTOR_PUSH(&spec.groupings, (struct grouping){ .field = getter_new(pipeline, name, false) });
    }
    VECTOR_PUSH(&spec.aggregates, (struct aggregate){ AGGREGATE_COUNT, .name = SPAN(HITS_COLUMN) });
    pipe_stats(pipeline, &spec);
}

int victoria_hits(struct request *request) {
    SCOPED(free_chart) struct chart chart = { request, .is_over_time = true };
    struct logsql_options options = { .is_only_filter = true };
    uint64_t limit = 0;
    int status = read_step(request, &options);
    if (status < 0 || (status = request_count(request, "fields_limit", &limit)) < 0 ||
        (status = victoria_compile(request, &options, &(struct logsql_traits){ 0 })) < 0)
        return status;
    add_hits_pipe(request, &options);
    if ((status = fill(&chart)) < 0)
        return status;
    VECTOR_SORT(&chart.series, by_total);
    if (limit && chart.series.count > limit)
        merge_smallest(&chart, limit);
    buffer_append(&request->out, SPAN("{\"hits\":["));
    for (size_t i = 0; status == 0 && i < chart.series.count; i++) {
        buffer_format(&request->out, "%s{\"fields\":%.*s", i ? "," : "",
                      SPAN_FORMAT(intern_get(&chart.labels, chart.series.items[i].labels)));
        append_hits(&request->out, &chart.series.items[i]);
        status = request_flush(request);
    }
    buffer_append(&request->out, SPAN("]}\n"));
    return status;
}

static void append_points(struct buffer *out, struct series *series, bool is_over_time) {
    VECTOR_SORT(&series->points, by_time);
    buffer_append(out, is_over_time ? SPAN(",\"values\":[") : SPAN(",\"value\":"));
    for (size_t i = 0; i < (is_over_time ? series->points.count : 1); i++) {
        const struct point *point = &series->points.items[i];
        buffer_format(out, "%s[%.13g,", i ? "," : "", (double)point->time / SECOND);
        json_append_string(out, point->value.size ? point->value : SPAN("NaN"));
        buffer_push(out, ']');
    }
    buffer_append(out, is_over_time ? SPAN("]}") : SPAN("}"));
}

static int check_stats(struct request *request, const struct logsql_traits *traits, bool is_over_time) {
    if (!traits->has_stats)
        return error_set(request->error, -EINVAL, "the query needs a stats pipe, such as `| stats count()`");
    if (is_over_time && traits->cutting_pipe.size)
        return error_set(request->error, -EINVAL, "the pipe %.*s is not supported in a query over a range of steps",
                         SPAN_FORMAT(traits->cutting_pipe));
    const string_list *keys = &request->session.query.pipeline.keys;
    if (keys->count < traits->groupings || (is_over_time && !string_list_has(keys, "_time")))
        return error_set(request->error, -EINVAL, "the pipes after stats have to keep the fields that it groups by");
    return 0;
}

static int answer_stats(struct request *request, struct logsql_options *options) {
    SCOPED(free_chart) struct chart chart = { request, true, .is_over_time = options->step > 0 };
    struct logsql_traits traits;
    int status = victoria_compile(request, options, &traits);
    chart.now = options->now;
    if (status < 0 || (status = check_stats(request, &traits, chart.is_over_time)) < 0 || (status = fill(&chart)) < 0)
        return status;
    buffer_format(&request->out, "{\"status\":\"success\",\"data\":{\"resultType\":\"%s\",\"result\":[",
                  chart.is_over_time ? "matrix" : "vector");
    for (uint32_t i = 0; status == 0 && i < chart.series.count; i++) {
        buffer_format(&request->out, "%s{\"metric\":%.*s", i ? "," : "", SPAN_FORMAT(intern_get(&chart.labels, i)));
        append_points(&request->out, &chart.series.items[i], chart.is_over_time);
        status = request_flush(request);
    }
    buffer_append(&request->out, SPAN("]}}\n"));
    return status;
}

int victoria_stats_query(struct request *request) {
    return answer_stats(request, &(struct logsql_options){ 0 });
}

int victoria_stats_query_range(struct request *request) {
    struct logsql_options options = { 0 };
    int status = read_step(request, &options);
    return status < 0 ? status : answer_stats(request, &options);
}

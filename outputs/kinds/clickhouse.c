/* The clickhouse output inserts rows into the table of docs/outputs.md, as JSONEachRow over HTTP. */
#include "core/net/url.h"
#include "core/record/attrs_json.h"
#include "core/text/json.h"
#include "outputs/transports/http.h"

struct clickhouse_config {
    char *table;
};

static int check_table(const char *name, struct error *error) {
    struct span rest = span_of(name);
    bool is_valid = rest.size && !span_ends_with(rest, SPAN("."));
    for (size_t parts = 1; is_valid && rest.size; parts++) {
        struct span part = span_split(&rest, '.');
        is_valid = part.size && parts <= 2 && !ascii_is_digit(part.data[0]);
        for (size_t i = 0; i < part.size; i++)
            is_valid &= ascii_is_word(part.data[i]);
    }
    return is_valid
               ? 0
               : error_set(error, -EINVAL, "write the table as logs or database.logs, with only letters, digits and _");
}

static const struct option_spec options[] = {
    { .key = "table",
      .type = OPTION_STRING,
      .offset = offsetof(struct clickhouse_config, table),
      .fallback = "logs",
      .check = check_table,
      .help = "The table to insert into, as `table` or `database.table`" },
    { 0 },
};

static void append_column(struct buffer *out, struct span name, struct span text) {
    json_append_key(out, name);
    json_append_string(out, text);
}

static void encode(struct destination *destination, const struct record *record, const struct record_place *place) {
    struct buffer *out = &destination->entry;
    struct record_origin origin = destination_origin(destination, record);
    int64_t time = record_time(record);
    /* A DateTime is 32 bits without a sign, and old servers read it only with ten digits. */
    buffer_format(out, "{\"time\":\"%010lld\",\"time_ns\":%lld", (long long)MIN(MAX(time / SECOND, 0), UINT32_MAX),
                  (long long)time);
    append_column(out, SPAN("ref"), place->ref);
    append_column(out, SPAN("level"), span_of(level_name(record->level)));
    append_column(out, SPAN("host"), origin.host);
    append_column(out, SPAN("app"), origin.app);
    append_column(out, SPAN("message"), record->message);
    destination_count_if_not_utf8(destination, record);
    attrs_append_json(&destination->scratch, record);
    append_column(out, SPAN("attrs"), buffer_span(&destination->scratch));
    buffer_append(out, SPAN("}\n"));
}

static int open_clickhouse(struct destination *destination, struct error *error) {
    static const struct http_dialect dialect = { "application/x-ndjson", "/", HTTP_PASSING_STATUSES " 5xx",
                                                 .bisects = true };
    const struct clickhouse_config *config = destination->config->own;
    SCOPED_MEMORY char *statement = memory_format("INSERT INTO %s FORMAT JSONEachRow", config->table);
    SCOPED_BUFFER struct buffer query = { 0 };
    buffer_append(&query, SPAN("query="));
    url_encode(&query, span_of(statement));
    return http_transport_open(destination, &dialect, buffer_span(&query), error);
}

const struct output_kind clickhouse_output = {
    .name = "clickhouse",
    .options = options,
    .config_size = sizeof(struct clickhouse_config),
    .shared = (const struct option_spec *const[]){ OUTPUT_HTTP_TABLES, NULL },
    .open = open_clickhouse,
    .encode = encode,
};

/* Whatever a record holds, OTLP must decode again, JSON must be valid, and syslog must stay one frame. */
#include "core/net/protocol/protobuf.h"
#include "inputs/otlp/mapper.h"
#include "inputs/syslog/parser.h"
#include "outputs/destination.h"
#include "tests/fuzz/records.h"

static size_t decode(struct span request, struct batch *batch) {
    struct decoding decoding = { .batch = batch, .batch_limit = MIB, .max_attrs_size = KIB };
    struct otlp_mapper mapper = { .decoding = &decoding };
    (span_at(request, 0) == '{' ? otlp_decode_json : otlp_decode_protobuf)(&mapper, request);
    otlp_mapper_free(&mapper);
    return batch->records.count;
}

static void check_otlp(struct span entry, const struct record *record) {
    SCOPED_BUFFER struct buffer scope = { 0 }, request = { 0 };
    struct batch *again = batch_new();
    protobuf_put_bytes(&scope, 2, entry);
    protobuf_put_bytes(&request, 1, buffer_span(&scope));
    CHECK(decode(buffer_span(&request), again) == 1);
    CHECK(span_equal(again->records.items[0].message, record->message) || !utf8_is_valid(record->message));
    batch_free(again);
}

static void check_syslog(struct span entry) {
    CHECK(span_until(entry, '\n').size == entry.size - 1 && !span_find(entry, 0));
    struct syslog_message parsed = syslog_parse(entry, &(struct time_context){ 0 }, false);
    CHECK(parsed.has_priority && span_starts_with(parsed.structured_data, SPAN("[")));
}

static void check_entry(const struct output_kind *kind, struct span entry, const struct record *record) {
    struct json_value value;
    if (kind == &otlp_output) {
        check_otlp(entry, record);
    } else if (kind == &syslog_output) {
        check_syslog(entry);
    } else {
        span_take(&entry, ',');
        if (span_starts_with(entry, SPAN("{\"create\":")))
            span_split(&entry, '\n');
        CHECK(utf8_is_valid(entry) && json_scan(&entry, &value) && !span_trim(entry).size);
    }
}

static void fuzz(struct span input) {
    static const struct output_kind *const kinds[] = { &otlp_output, &syslog_output, &loki_output, &clickhouse_output,
                                                       &http_output };
    uint8_t choice = take_choice(&input);
    const struct output_kind *kind = kinds[choice / 2 % COUNT_OF(kinds)];
    struct batch *batch = batch_new();
    struct output_config config;
    struct error error;
    output_config_init(&config, "fuzzed", kind);
    if (kind == &syslog_output)
        option_set(options_find(kind->options, SPAN("tcp")), config.own, "host:1", &error);
    if (kind == &http_output && choice >= 128) {
        option_set(options_find(kind->options, SPAN("format")), config.own, "elasticsearch", &error);
        option_set(options_find(kind->options, SPAN("index")), config.own, "logs", &error);
    }
    struct destination to = { &config, .counters = &(struct counters){ 0 }, .host = "host",
                              .state = kind->state_size ? memory_zeroed(kind->state_size) : NULL };
    decode(input, batch);
    VECTOR_EACH (record, &batch->records) {
        if (choice % 2) /* As if another input had made it. */
            record->source_attrs = SPAN("");
        to.entry.size = to.group.size = to.scratch.size = to.value.size = 0;
        kind->encode(&to, record, &(struct record_place){ SPAN("ref"), "store" });
        check_entry(kind, buffer_span(&to.entry), record);
        CHECK(kind != &loki_output ||
              !memmem(to.group.data, to.group.size, UTF8_REPLACEMENT, strlen(UTF8_REPLACEMENT)));
    }
    destination_close(&to);
    output_config_free(&config);
    batch_free(batch);
}

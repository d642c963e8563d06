#include "agent/status/metrics.h"

#include <math.h>
#include <stdio.h>

#include "core/text/json.h"
#include "core/text/number.h"
#include "core/text/time/typed.h"

static struct json_value value_of(struct span owner, const struct metric *metric) {
    return json_member(owner, span_of(metric->key));
}

/* Each of these readers returns NAN for a value that the status lacks. */
static struct rational read_number(struct span owner, const struct metric *metric) {
    struct rational number;
    return number_parse(value_of(owner, metric).text, &number) ? number : rational_of_double(NAN);
}

static struct rational read_time(struct span owner, const struct metric *metric) {
    struct json_value value = value_of(owner, metric);
    return value.kind == JSON_IS_STRING
               ? rational_divide(rational_of_signed(time_typed(value.text, 0)), rational_of_signed(SECOND))
               : rational_of_double(NAN);
}

static struct rational read_is_set(struct span owner, const struct metric *metric) {
    struct json_value value = value_of(owner, metric);
    return rational_of_unsigned(value.kind != JSON_IS_NULL && !span_equal(value.text, SPAN("false")));
}

static struct rational read_is_waiting(struct span owner, const struct metric *metric) {
    return rational_of_unsigned(span_equal(value_of(owner, metric).text, SPAN("waiting")));
}

static struct rational read_losses(struct span owner, const struct metric *metric) {
    uint64_t sum = 0, count;
    for (const struct counter_spec *spec = counter_specs; spec < counter_specs + COUNTER_COUNT; spec++)
        if (spec->sort == COUNTS_LOSS && !strcmp(counter_sections[spec->owner], metric->section) &&
            number_parse_unsigned(json_member(owner, span_of(spec->name)).text, &count))
            sum += count;
    return rational_of_unsigned(sum);
}

#define LOSSES_HELP "The sum of all loss counters, whatever their units; for alerts"

static const struct metric others[] = {
    { "logyard_input_losses_total", "input", LOSSES_HELP, true, "inputs", NULL, read_losses },
    { "logyard_store_losses_total", "store", LOSSES_HELP, true, "stores", NULL, read_losses },
    { "logyard_output_losses_total", "output", LOSSES_HELP, true, "outputs", NULL, read_losses },
    { "logyard_store_records", "store", "Records in the store", false, "stores", "records", read_number },
    { "logyard_store_size_bytes", "store", "The size of the store's chunks", false, "stores", "bytes", read_number },
    { "logyard_store_text_bytes", "store", "The size of the store's records before compression", false, "stores",
      "text_bytes", read_number },
    { "logyard_store_chunks", "store", "Chunks in the store", false, "stores", "chunks", read_number },
    { "logyard_store_damaged_chunks", "store", "Chunks that are known to be damaged", false, "stores", "damaged_chunks",
      read_number },
    { "logyard_store_oldest_timestamp_seconds", "store", "When the store's oldest record was written", false, "stores",
      "oldest", read_time },
    { "logyard_store_newest_timestamp_seconds", "store", "When the store's newest record was written", false, "stores",
      "newest", read_time },
    { "logyard_output_lag_records", "output", "Records that the output has not sent yet", false, "outputs",
      "lag_records", read_number },
    { "logyard_output_lag_seconds", "output", "The age of the oldest unsent record", false, "outputs", "lag_seconds",
      read_number },
    { "logyard_output_waiting", "output", "1 while the output's destination fails", false, "outputs", "state",
      read_is_waiting },
    { "logyard_stalled", NULL, "1 while /health answers 503", false, NULL, "stalled", read_is_set },
    { "logyard_reload_failed", NULL, "1 if the last reload was refused", false, NULL, "reload_failed", read_is_set },
    { "logyard_disk_size_bytes", NULL, "The size of the data directory's file system", false, "disk", "size",
      read_number },
    { "logyard_disk_free_bytes", NULL, "The free space on the data directory's file system", false, "disk", "free",
      read_number },
    { "logyard_memory_limit_bytes", NULL, "The setting memory_limit", false, "memory", "limit", read_number },
    { "logyard_memory_queued_bytes", NULL, "Records on their way to the disk", false, "memory", "queued", read_number },
    { "logyard_memory_unfinished_bytes", NULL, "Messages that are still arriving", false, "memory", "unfinished",
      read_number },
    { "logyard_resident_memory_bytes", NULL, "The memory of the whole process", false, "process", "resident",
      read_number },
    { "logyard_cpu_seconds_total", NULL, "The processor time of the whole process", true, "process", "cpu_seconds",
      read_number },
    { "logyard_start_time_seconds", NULL, "When the agent started", false, NULL, "started", read_time },
    { "logyard_build_info", "version", "Always 1", false, NULL, "version", read_is_set },
};

bool metrics_get(size_t index, struct metric *out) {
    static const char *const owners[COUNTER_OWNER_COUNT] = { "input", "store", "output", "api" };
    if (index >= COUNTER_COUNT + COUNT_OF(others))
        return false;
    if (index >= COUNTER_COUNT) {
        *out = others[index - COUNTER_COUNT];
        return true;
    }
    const struct counter_spec *spec = &counter_specs[index];
    *out = (struct metric){ "",
                            spec->owner == COUNTED_PER_API ? NULL : owners[spec->owner],
                            spec->help,
                            spec->sort != COUNTS_GAUGE,
                            counter_sections[spec->owner],
                            spec->name,
                            read_number };
    snprintf(out->name, sizeof out->name, "logyard_%s_%s%s", owners[spec->owner], spec->name,
             out->is_counter ? "_total" : "");
    return true;
}

/* Names in a configuration hold nothing that a label would have to escape. */
static void append_sample(struct buffer *out, const struct metric *metric, struct span label, struct span owner) {
    struct rational value = metric->read(owner, metric);
    if (rational_is_nan(value))
        return;
    if (metric->label)
        buffer_format(out, "%s{%s=\"%.*s\"} ", metric->name, metric->label, SPAN_FORMAT(label));
    else
        buffer_format(out, "%s ", metric->name);
    number_append_rational(out, value);
    buffer_push(out, '\n');
}

void metrics_append(struct span status, struct buffer *out) {
    struct metric metric;
    for (size_t i = 0; metrics_get(i, &metric); i++) {
        struct span section = metric.section ? json_member(status, span_of(metric.section)).text : status;
        buffer_format(out, "# HELP %s %s\n# TYPE %s %s\n", metric.name, metric.help, metric.name,
                      metric.is_counter ? "counter" : "gauge");
        if (!metric.label || !metric.section) {
            append_sample(out, &metric, value_of(section, &metric).text, section);
            continue;
        }
        struct json_value name, owner;
        for (struct json_walk walk = json_walk(section); json_next(&walk, &name, &owner);)
            append_sample(out, &metric, name.text, owner.text);
    }
}

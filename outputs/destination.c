#include "outputs/destination.h"

#include <unistd.h>

#include "core/base/assert.h"
#include "core/base/utf8.h"
#include "core/text/json.h"
#include "core/text/time/civil.h"

const struct output_kind *const output_kinds[] = { &otlp_output, &syslog_output, &kafka_output, &clickhouse_output,
                                                   &loki_output, &http_output,   &file_output,  NULL };

int destination_open(struct destination *destination, const struct output_config *config, struct waker *waker,
                     struct counters *counters, struct error *error) {
    ASSERT(!config->kind->state_size || config->kind->free_state);
    destination->config = config;
    destination->waker = waker;
    destination->counters = counters;
    destination->state = config->kind->state_size ? memory_zeroed(config->kind->state_size) : NULL;
    gethostname(destination->host, sizeof destination->host - 1);
    int status = config->kind->open(destination, error);
    ASSERT(status < 0 || (destination->transport && destination->place));
    return status;
}

void destination_close(struct destination *destination) {
    if (destination->transport) {
        VECTOR_FREE(&destination->transport->in_flight);
        destination->transport->close(destination->transport);
    }
    if (destination->state)
        destination->config->kind->free_state(destination->state);
    free(destination->state);
    free(destination->place);
    buffer_free(&destination->entry);
    buffer_free(&destination->group);
    buffer_free(&destination->scratch);
    buffer_free(&destination->value);
    attr_groups_free(&destination->attrs);
}

struct record_origin destination_origin(const struct destination *destination, const struct record *record) {
    struct record_origin origin = record_origin(record);
    if (!origin.host.size)
        origin.host = span_of(destination->host);
    return origin;
}

void destination_count_if_not_utf8(struct destination *destination, const struct record *record) {
    if (!utf8_is_valid(record->message))
        counter_add(destination->counters, COUNTER_NOT_UTF8, 1);
}

void destination_append_document(struct destination *destination, const struct record *record,
                                 const struct record_place *place, bool uses_ecs) {
    struct buffer *out = &destination->entry;
    destination_count_if_not_utf8(destination, record);
    buffer_append(out, uses_ecs ? SPAN("{\"@timestamp\":\"") : SPAN("{\"time\":\""));
    civil_append_instant(out, record_time(record), -1);
    buffer_append(out, uses_ecs ? SPAN("\",\"host\":{\"name\":") : SPAN("\",\"host\":"));
    json_append_string(out, destination_origin(destination, record).host);
    buffer_append(out, uses_ecs ? SPAN("}") : SPAN(""));
    record_append_json_members(out, record, place);
    buffer_push(out, '}');
}

static bool keep_value(void *out, struct span value) {
    buffer_append(out, value);
    return true;
}

struct span destination_field(struct destination *destination, const struct record *record, const char *name) {
    SCOPED_BUFFER struct buffer lower = { 0 };
    utf8_append_folded(&lower, span_of(name));
    if (span_equal(buffer_span(&lower), SPAN("level")))
        return span_of(level_name(record->level));
    struct field_name field = field_name_of(buffer_span(&lower));
    destination->value.size = 0;
    field_visit(record, &field,
                &(struct field_visitor){ keep_value, &destination->value, .scratch = &destination->scratch });
    if (destination->value.size)
        return buffer_span(&destination->value);
    return span_equal(field.key, SPAN("host"))  ? span_of(destination->host)
           : span_equal(field.key, SPAN("app")) ? record_origin(record).app
                                                : SPAN("");
}

#include "outputs/kinds/loki_streams.h"

#include "core/text/json.h"

#define LATE_LABEL ",\"logyard_late\":"
/* Loki closes a stream after half an hour without a line. */
#define IDLE_TIME HOUR
#define SWEEP_INTERVAL (5 * MINUTE)

uint32_t loki_streams_add(struct loki_streams *streams, struct span labels, int64_t now) {
    uint32_t number = intern_add(&streams->labels, labels);
    if (number == streams->all.count)
        VECTOR_PUSH(&streams->all, (struct loki_stream){ .verified_from = TIME_NEVER });
    streams->all.items[number].used = now;
    return number;
}

uint32_t loki_streams_late(struct loki_streams *streams, uint32_t number, int64_t now) {
    if (!streams->all.items[number].late) {
        SCOPED_BUFFER struct buffer labels = { 0 };
        struct span own = intern_get(&streams->labels, number);
        uint32_t depth = streams->all.items[number].depth;
        const char *end = depth ? memmem(own.data, own.size, LATE_LABEL, strlen(LATE_LABEL)) : span_end(own) - 1;
        buffer_append(&labels, span_between(own.data, end));
        buffer_format(&labels, LATE_LABEL "\"%u\"}", depth + 1);
        uint32_t late = loki_streams_add(streams, buffer_span(&labels), now);
        streams->all.items[late].depth = depth + 1;
        streams->all.items[number].late = late;
    }
    number = streams->all.items[number].late;
    streams->all.items[number].used = now;
    return number;
}

void loki_streams_sweep(struct loki_streams *streams, int64_t now) {
    if (now < streams->next_sweep)
        return;
    struct loki_streams kept = { .next_sweep = now + SWEEP_INTERVAL };
    for (uint32_t i = 0; i < streams->all.count; i++) {
        struct loki_stream stream = streams->all.items[i];
        if (now - stream.used >= IDLE_TIME)
            continue;
        uint32_t number = loki_streams_add(&kept, intern_get(&streams->labels, i), now);
        stream.late = 0;
        kept.all.items[number] = stream;
    }
    loki_streams_free(streams);
    *streams = kept;
}

size_t loki_streams_count_values(const struct loki_streams *streams, struct span name) {
    SCOPED_INTERN struct intern values = { 0 };
    for (uint32_t i = 0; i < streams->all.count; i++) {
        struct json_value value = json_member(intern_get(&streams->labels, i), name);
        if (value.kind == JSON_IS_STRING)
            intern_add(&values, value.text);
    }
    return intern_count(&values);
}

void loki_streams_free(struct loki_streams *streams) {
    intern_free(&streams->labels);
    VECTOR_FREE(&streams->all);
}

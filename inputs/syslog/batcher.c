#include "inputs/syslog/batcher.h"

#include <unistd.h>

#include "core/record/syslog_names.h"
#include "inputs/syslog/parser.h"

static void append_if_present(struct buffer *attrs, struct span key, struct span value) {
    if (value.size)
        attrs_append_string(attrs, key, value);
}

static struct span fallback_host(struct syslog_batcher *batcher) {
    if (!batcher->peer.size && !batcher->local_host[0])
        gethostname(batcher->local_host, sizeof batcher->local_host - 1);
    return batcher->peer.size ? batcher->peer : span_of(batcher->local_host);
}

static struct span pack_source(struct syslog_batcher *batcher, const struct syslog_message *message) {
    struct buffer *attrs = &batcher->attrs;
    attrs->size = 0;
    append_if_present(attrs, SPAN("host"), message->host.size ? message->host : fallback_host(batcher));
    append_if_present(attrs, SPAN("app"), message->app);
    append_if_present(attrs, SPAN("msgid"), message->msgid);
    attrs_append_string(attrs, SPAN("facility"), span_of(syslog_facility_names[message->priority / 8]));
    attrs_append_string(attrs, SPAN("severity"), span_of(syslog_severity_names[message->priority % 8]));
    append_if_present(attrs, SPAN("peer"), batcher->peer);
    buffer_append(attrs, batcher->sink->attrs);
    return arena_copy(&batcher->batch->arena, buffer_span(attrs));
}

static inline unsigned quick_hash(struct span name) {
    return name.size ? (unsigned)name.size * 131U + (unsigned char)name.data[0] * 31U +
                           (unsigned char)name.data[name.size - 1]
                     : 0;
}

static struct span source_attrs(struct syslog_batcher *batcher, const struct syslog_message *message) {
    unsigned hash =
        ((quick_hash(message->host) * 61U + quick_hash(message->app)) * 197U + message->priority) * 2654435761U;
    struct syslog_source *source = &batcher->sources[(hash >> 16) % SYSLOG_CACHED_SOURCES];
    if (source->peer != batcher->peer.data || source->priority != message->priority ||
        !span_equal(source->app, message->app) || !span_equal(source->host, message->host) ||
        !span_equal(source->msgid, message->msgid))
        *source = (struct syslog_source){ batcher->peer.data, message->priority, message->host,
                                          message->app,       message->msgid,    pack_source(batcher, message) };
    return source->attrs;
}

void syslog_batcher_add(struct syslog_batcher *batcher, const char *peer, struct span raw, bool truncated) {
    if (!batcher->batch)
        batcher->batch = batch_new();
    struct batch *batch = batcher->batch;
    if (!batcher->peer.data || strcmp(peer, batcher->peer.data) != 0)
        batcher->peer = arena_copy(&batch->arena, span_of(peer));
    raw = arena_copy(&batch->arena, raw);
    struct syslog_message message =
        syslog_parse(raw, &(struct time_context){ batcher->sink->zone, batch->ingest_time }, !*peer);
    if (!message.has_priority)
        counter_add(&batcher->sink->counters, COUNTER_UNPARSED, 1);
    struct record *record = batch_add(batch, message.text);
    record->header = span_between(raw.data, message.text.data);
    record->trailer = span_between(span_end(message.text), span_end(raw));
    record->source_time = message.time;
    record->level = level_from_syslog(message.priority % 8);
    record->truncated = truncated;
    record->source_attrs = source_attrs(batcher, &message);
    batcher->attrs.size = 0;
    append_if_present(&batcher->attrs, SPAN("pid"), message.pid);
    syslog_append_parameters(message.structured_data, batcher->sink->max_record_size, &batcher->attrs,
                             &batcher->scratch);
    if (batcher->attrs.size)
        record->attrs = arena_copy(&batch->arena, buffer_span(&batcher->attrs));
}

struct batch *syslog_batcher_take(struct syslog_batcher *batcher) {
    struct batch *batch = batcher->batch;
    if (!batch)
        return NULL;
    batcher->batch = NULL;
    batcher->peer = (struct span){ 0 };
    for (size_t i = 0; i < SYSLOG_CACHED_SOURCES; i++)
        batcher->sources[i].peer = NULL;
    return batch;
}

void syslog_batcher_free(struct syslog_batcher *batcher) {
    batch_free(batcher->batch);
    buffer_free(&batcher->attrs);
    buffer_free(&batcher->scratch);
}

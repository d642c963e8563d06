/*
 * A record is one log entry: its text, its attributes, its times and its level. It owns nothing: its spans point into a
 * batch or a block, and are valid only as long as that is.
 */
#pragma once

#include "core/base/clock.h"
#include "core/record/attrs.h"
#include "core/record/level.h"

struct record {
    /* The payload as it came is `header`, `message` and `trailer` in a row. Only syslog has a header or a trailer. */
    struct span header, message, trailer;
    struct span attrs;        /* the attributes that vary from record to record */
    struct span source_attrs; /* the attributes that many records share, stored once per block */
    int64_t source_time;      /* or TIME_UNKNOWN */
    int64_t ingest_time, write_time;
    union {
        uint64_t routes; /* on the way in: a bit for each store that takes it */
        uint64_t serial; /* on the way out: its place in the order of the whole data directory */
    };
    enum level level;
    bool truncated;
};

static inline size_t record_payload_size(const struct record *record) {
    return record->header.size + record->message.size + record->trailer.size;
}

/* Returns the time that `time` means in a query. */
static inline int64_t record_time(const struct record *record) {
    return record->source_time != TIME_UNKNOWN ? record->source_time : record->ingest_time;
}

/* Walks over both attribute lists. */
struct record_attrs {
    struct span own, source;
};

static inline struct record_attrs record_attrs(const struct record *record) {
    return (struct record_attrs){ record->attrs, record->source_attrs };
}

static inline bool record_attrs_next(struct record_attrs *walk, struct attr *out) {
    return attrs_next(&walk->own, out) || attrs_next(&walk->source, out);
}

static inline bool record_find_envelope(const struct record *record, struct span key, struct attr *out) {
    struct record_attrs walk = record_attrs(record);
    while (record_attrs_next(&walk, out))
        if (attr_is_envelope(out, key))
            return true;
    return false;
}

/*
 * A digester enriches or changes a record between its input and the router's choice of stores. The two built-in
 * digesters, declared here, fill in the level and the time that an input left unknown, and leave the text alone. Those
 * that a configuration lists are in step.h.
 *
 * They keep no state outside the caller's context, so any thread may call them.
 */
#pragma once

#include "core/record/record.h"
#include "core/text/time/civil.h"
#include "digesters/line_header.h"

/* The context for the records of one batch. Set `time` and `time_format`; the rest starts zeroed, and is a cache. */
struct digest_context {
    struct time_context time;
    const char *time_format; /* or NULL */

    struct span source_attrs; /* the latest record's source attributes; `source_level` is the level they name */
    enum level source_level;
    struct header_memory header;
    size_t date_distance; /* how far before its first colon the latest timestamp began */
};

void digest_level(struct record *record, struct digest_context *context);
void digest_timestamp(struct record *record, struct digest_context *context);

static inline void digest_record(struct record *record, struct digest_context *context) {
    if (record->level == LEVEL_UNKNOWN)
        digest_level(record, context);
    if (record->source_time == TIME_UNKNOWN)
        digest_timestamp(record, context);
}

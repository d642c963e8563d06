/* Level and time fill in what an input left unknown. Each is a pure function of one record, and leaves its text alone.
 */
#pragma once

#include "core/record/record.h"
#include "core/text/time/civil.h"
#include "digesters/line_header.h"

/* For the records of one batch. Set the first two; the rest starts zeroed, and only saves work. */
struct digest_context {
    struct time_context time;
    const char *time_format; /* or NULL */

    struct span source_attrs; /* the latest, and the level that they name */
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

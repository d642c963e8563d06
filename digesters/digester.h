/* Digesters fill in what an input left unknown. Each is a pure function of one record, and none changes its text. */
#pragma once

#include "core/record.h"
#include "core/time/civil.h"

struct digest_context {
    struct time_context time;
    const char *time_format; /* or NULL */
};

void digest_level(struct record *record);
void digest_timestamp(struct record *record, const struct digest_context *context);

static inline void digest_record(struct record *record, const struct digest_context *context) {
    if (record->level == LEVEL_UNKNOWN)
        digest_level(record);
    if (record->source_time == TIME_UNKNOWN)
        digest_timestamp(record, context);
}

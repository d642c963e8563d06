/*
 * Reads times as a person types them into a query. Each thread has a reader's zone, which completes a time that names
 * none. It is the host's zone unless the thread works for a query that names another.
 */
#pragma once

#include "core/base/span.h"
#include "core/text/time/civil.h"

#define TIME_TYPED_EXAMPLES "2026-12-19T08:00Z, \"2026-12-19 08:00\", yesterday or -2h"

/* Reads all of `text`, or returns TIME_UNKNOWN. A time without a zone is in the reader's zone. */
int64_t time_typed(struct span text, int64_t now);
/* Also reads the forms of journalctl's --since, such as "2 hours ago", "-1 week", "tomorrow" and "@1700000000". */
int64_t time_typed_loosely(struct span text, int64_t now);
/* Sets this thread's reader's zone, which must outlive its use. NULL is the host's zone. */
void time_set_reader_zone(const struct zone *zone);
/* Returns the offset of the reader's zone, in seconds east of UTC, when its clocks show `time`. */
int time_local_offset(const struct civil_time *time);

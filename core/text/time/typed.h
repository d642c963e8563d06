/* Reads times as a person types them into a query. */
#pragma once

#include "core/base/span.h"
#include "core/text/time/civil.h"

#define TIME_TYPED_EXAMPLES "2026-12-19T08:00Z, \"2026-12-19 08:00\", yesterday or -2h"

/* Reads all of `text`, or returns TIME_UNKNOWN. A time without a zone is in the host's local time. */
int64_t time_typed(struct span text, int64_t now);
/* Returns the host's offset, in seconds east of UTC, when its clocks show `time`. */
int time_local_offset(const struct civil_time *time);

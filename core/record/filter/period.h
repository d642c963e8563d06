/*
 * A period is the stretch of time that a typed time names: a whole day for a date, a whole minute for a time without
 * seconds, and otherwise one instant. The functions keep no state.
 */
#pragma once

#include <stdint.h>

#include "core/base/span.h"

struct period {
    int64_t first, last; /* both included */
};

/* Reads all of `text` as time_typed does. */
bool period_parse(struct span text, int64_t now, struct period *out);
/* Whether `text` starts with a day: a date such as 2026-12-19, `today` or `yesterday`. */
bool period_names_day(struct span text);

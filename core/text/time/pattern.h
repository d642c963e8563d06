/* Reads timestamps in a layout that the operator names, with strptime's conversions and %f for a fraction. */
#pragma once

#include "core/base/error.h"
#include "core/text/time/civil.h"

int time_pattern_check(const char *pattern, struct error *error);
/* The instant that `text` starts with, or TIME_UNKNOWN. */
int64_t time_pattern_read(const char *pattern, struct span text, const struct time_context *context);

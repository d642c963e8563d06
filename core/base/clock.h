/*
 * The clocks, which any thread may read. They are read through here so that a test can replace them at link time. All
 * times are in nanoseconds.
 */
#pragma once

#include <stdint.h>

#define MICROSECOND INT64_C(1000)
#define MILLISECOND INT64_C(1000000)
#define SECOND INT64_C(1000000000)
#define MINUTE (60 * SECOND)
#define HOUR (60 * MINUTE)
#define DAY (24 * HOUR)

#define TIME_UNKNOWN INT64_MIN
#define TIME_NEVER INT64_MAX

/* The time since 1970, to the millisecond. It can jump either way. */
int64_t clock_wall(void);
/* The time since boot. It never jumps. */
int64_t clock_steady(void);

#include "core/base/clock.h"

#include <time.h>

_Static_assert(sizeof(time_t) == 8, "times after 2038 need a 64-bit time_t, which takes glibc 2.34 on a 32-bit host");

static int64_t read_clock(clockid_t id) {
    struct timespec now;
    clock_gettime(id, &now);
    return now.tv_sec * SECOND + now.tv_nsec;
}

int64_t clock_wall(void) {
    return read_clock(CLOCK_REALTIME) / MILLISECOND * MILLISECOND;
}

int64_t clock_steady(void) {
    return read_clock(CLOCK_MONOTONIC);
}

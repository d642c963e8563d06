#include "storage/maintain/age_clock.h"

#include "core/base/clock.h"
#include "core/base/memory.h"

/* A gap this short across a restart is taken on trust as time spent stopped. */
#define TRUSTED_DOWNTIME HOUR
/* While the age clock is behind the wall clock, it runs this many times as fast as real time. */
#define CATCH_UP_RATE 2
#define BELIEVED_AFTER (6 * HOUR)

struct age_clock age_clock_start(int64_t last_known) {
    int64_t wall = clock_wall(), steady = clock_steady();
    return (struct age_clock){ last_known && wall - last_known > TRUSTED_DOWNTIME ? last_known : wall, steady, steady };
}

int64_t age_clock_now(struct age_clock *clock) {
    int64_t steady = clock_steady(), wall = clock_wall(), elapsed = steady - clock->steady;
    clock->agreed += MAX(elapsed - HOUR, 0); /* After a long sleep, the jump may have come only a moment ago. */
    clock->time += elapsed * CATCH_UP_RATE;
    clock->steady = steady;
    if (wall <= clock->time + SECOND || steady - clock->agreed >= BELIEVED_AFTER) {
        clock->time = wall;
        clock->agreed = steady;
    }
    return clock->time;
}

int64_t age_clock_deadline(const struct age_clock *clock, int64_t time) {
    return time == TIME_NEVER ? TIME_NEVER : clock->steady + MIN(MAX(time, clock->time) - clock->time, HOUR);
}

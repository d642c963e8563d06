/* Threads, and a lock with a condition to wait on. */
#pragma once

#include <pthread.h>
#include <stdint.h>

struct monitor {
    pthread_mutex_t mutex;
    pthread_cond_t changed;
};

void monitor_init(struct monitor *monitor);
void monitor_destroy(struct monitor *monitor);
void monitor_lock(struct monitor *monitor);
void monitor_unlock(struct monitor *monitor);
/* Wakes every waiter. */
void monitor_notify(struct monitor *monitor);
/* Waits for a notification or until `deadline` on the steady clock, which may be TIME_NEVER. It may return early. */
void monitor_wait(struct monitor *monitor, int64_t deadline);

/* Signals go to the main thread only. `name` shows in top and perf. */
pthread_t thread_start(const char *name, void *(*run)(void *), void *argument);
/* Makes the calling thread yield the processor and the disk to everything else, for good. */
void thread_lower_priority(void);

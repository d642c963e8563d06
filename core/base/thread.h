/*
 * The program's threads, and a lock with a condition to wait on. Every thread has a kind, so that a module can assert
 * that it runs where its header says: `ASSERT(thread_is(THREAD_WRITER))`.
 */
#pragma once

#include <pthread.h>
#include <stdbool.h>
#include <stdint.h>

#include "core/base/assert.h"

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

/* docs/architecture.md says what each kind of thread does. */
enum thread_kind {
    THREAD_LIBRARY, /* started by a library; libuv's pool is of this kind */
    THREAD_MAIN,    /* runs a command, and in the agent the event loop */
    THREAD_WRITER,
    THREAD_MAINTENANCE,
    THREAD_MERGE,
    THREAD_JOURNAL,
    THREAD_OUTPUT,
    THREAD_QUERY,
    THREAD_SCAN,
    THREAD_LOOKUP,
    THREAD_KAFKA_END,
};

/* The new thread receives no signals, and shows under the name of its kind in top and perf. */
pthread_t thread_start(enum thread_kind kind, void *(*run)(void *), void *argument);
/* Whether the calling thread is of this kind. */
bool thread_is(enum thread_kind kind);
/* Makes the calling thread yield the processor and the disk to everything else, for good. */
void thread_lower_priority(void);

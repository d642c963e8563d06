#include "core/base/thread.h"

#include <signal.h>
#include <sys/resource.h>
#include <unistd.h>

#include "core/base/clock.h"
#include "core/base/memory.h"

void monitor_init(struct monitor *monitor) {
    pthread_condattr_t attributes;
    pthread_condattr_init(&attributes);
    pthread_condattr_setclock(&attributes, CLOCK_MONOTONIC);
    pthread_cond_init(&monitor->changed, &attributes);
    pthread_condattr_destroy(&attributes);
    pthread_mutex_init(&monitor->mutex, NULL);
}

void monitor_destroy(struct monitor *monitor) {
    pthread_cond_destroy(&monitor->changed);
    pthread_mutex_destroy(&monitor->mutex);
}

void monitor_lock(struct monitor *monitor) {
    pthread_mutex_lock(&monitor->mutex);
}

void monitor_unlock(struct monitor *monitor) {
    pthread_mutex_unlock(&monitor->mutex);
}

void monitor_notify(struct monitor *monitor) {
    pthread_cond_broadcast(&monitor->changed);
}

void monitor_wait(struct monitor *monitor, int64_t deadline) {
    if (deadline == TIME_NEVER)
        pthread_cond_wait(&monitor->changed, &monitor->mutex);
    else
        pthread_cond_timedwait(&monitor->changed, &monitor->mutex,
                               &(struct timespec){ deadline / SECOND, (long)(deadline % SECOND) });
}

static const char *const thread_names[] = {
    [THREAD_WRITER] = "writer",   [THREAD_MAINTENANCE] = "maintenance", [THREAD_MERGE] = "merge",
    [THREAD_JOURNAL] = "journal", [THREAD_OUTPUT] = "output",           [THREAD_QUERY] = "query",
    [THREAD_SCAN] = "scan",       [THREAD_LOOKUP] = "lookup",           [THREAD_KAFKA_END] = "kafka-end",
};

static _Thread_local enum thread_kind own_kind;

__attribute__((constructor)) static void mark_main_thread(void) {
    own_kind = THREAD_MAIN;
}

bool thread_is(enum thread_kind kind) {
    return own_kind == kind;
}

struct launch {
    enum thread_kind kind;
    void *(*run)(void *);
    void *argument;
};

static void *launch_thread(void *argument) {
    struct launch launch = *(struct launch *)argument;
    free(argument);
    own_kind = launch.kind;
    pthread_setname_np(pthread_self(), thread_names[launch.kind]);
    return launch.run(launch.argument);
}

pthread_t thread_start(enum thread_kind kind, void *(*run)(void *), void *argument) {
    ASSERT(kind > THREAD_MAIN);
    struct launch *launch = memory_zeroed(sizeof *launch);
    *launch = (struct launch){ kind, run, argument };
    sigset_t all, saved;
    pthread_attr_t attributes;
    pthread_t thread;
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, MIB);
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &saved);
    if (pthread_create(&thread, &attributes, launch_thread, launch) != 0)
        memory_checked(NULL);
    pthread_sigmask(SIG_SETMASK, &saved, NULL);
    pthread_attr_destroy(&attributes);
    return thread;
}

void thread_lower_priority(void) {
    /* On Linux niceness belongs to the thread, and its I/O priority follows from it. */
    setpriority(PRIO_PROCESS, (id_t)gettid(), 19);
}

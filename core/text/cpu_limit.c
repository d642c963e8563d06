#include "core/text/cpu_limit.h"

#include <errno.h>
#include <pthread.h>
#include <setjmp.h>
#include <signal.h>
#include <stdatomic.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "core/base/clock.h"
#include "core/base/log.h"

#define TICK (10 * MILLISECOND)

/* Older versions of glibc have the member, but not its documented name. */
#ifndef sigev_notify_thread_id
#define sigev_notify_thread_id _sigev_un._tid
#endif

struct computation {
    sigjmp_buf exit;
    volatile int64_t *spent;
    int64_t limit;
};

/* Shared by a thread and its own signal handler, and by nothing else. */
static _Thread_local struct {
    timer_t timer;
    bool has_timer;
    volatile sig_atomic_t is_ticking, is_held;
    struct computation *volatile running;
} watch;

static pthread_once_t once = PTHREAD_ONCE_INIT;
static pthread_key_t timer_owner;

static void await_tick(void) {
    watch.is_ticking = true;
    timer_settime(watch.timer, 0, &(struct itimerspec){ .it_value.tv_nsec = TICK }, NULL);
}

static void on_tick(int number) {
    struct computation *running = watch.running;
    (void)number;
    watch.is_ticking = false;
    if (!running)
        return;
    *running->spent += TICK;
    if (*running->spent >= running->limit && !watch.is_held) {
        watch.running = NULL;
        siglongjmp(running->exit, 1);
    }
    int saved = errno;
    await_tick();
    errno = saved;
}

static void delete_timer(void *timer) {
    timer_delete(*(timer_t *)timer);
}

/* With SA_NODEFER the jump has no signal mask to restore, which would cost every computation a system call. */
static void install_handler(void) {
    pthread_key_create(&timer_owner, delete_timer);
    sigaction(SIGVTALRM, &(struct sigaction){ .sa_handler = on_tick, .sa_flags = SA_RESTART | SA_NODEFER }, NULL);
}

static bool create_timer(void) {
    static atomic_flag has_warned = ATOMIC_FLAG_INIT;
    struct sigevent event = { .sigev_notify = SIGEV_THREAD_ID, .sigev_signo = SIGVTALRM };
    event.sigev_notify_thread_id = gettid();
    pthread_once(&once, install_handler);
    if (timer_create(CLOCK_THREAD_CPUTIME_ID, &event, &watch.timer) < 0) {
        if (!atomic_flag_test_and_set(&has_warned))
            log_warning("cannot create a timer: %s. Regular expressions are limited in steps, but not in time",
                        strerror(errno));
        watch.is_ticking = true; /* This thread does not try again. */
        return false;
    }
    sigset_t signals;
    sigemptyset(&signals);
    sigaddset(&signals, SIGVTALRM);
    pthread_sigmask(SIG_UNBLOCK, &signals, NULL);
    pthread_setspecific(timer_owner, &watch.timer);
    return watch.has_timer = true;
}

bool cpu_limit_run(void (*work)(void *context), void *context, int64_t *spent, int64_t limit) {
    struct computation computation;
    computation.spent = spent;
    computation.limit = limit;
    if (sigsetjmp(computation.exit, 0))
        return false;
    /* In the other order, a tick between these two steps would stop the timer for the whole computation. */
    atomic_signal_fence(memory_order_seq_cst);
    watch.running = &computation;
    if (!watch.is_ticking && (watch.has_timer || create_timer()))
        await_tick();
    work(context);
    watch.running = NULL;
    return true;
}

void cpu_limit_hold(void) {
    watch.is_held = true;
    atomic_signal_fence(memory_order_seq_cst);
}

void cpu_limit_release(void) {
    atomic_signal_fence(memory_order_seq_cst);
    watch.is_held = false;
}

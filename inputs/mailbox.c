#include "inputs/mailbox.h"

#include "core/base/thread.h"

#define FULL_SIZE (512 * KIB)

struct mailbox {
    struct batch_sink *sink;
    uv_async_t wakeup;
    struct budget_waiter waiter;

    struct monitor monitor; /* guards the members below */
    struct batch_list batches;
    size_t size;
    bool is_shut;
};

static void deliver(struct mailbox *mailbox) {
    ASSERT(thread_is(THREAD_MAIN));
    monitor_lock(&mailbox->monitor);
    struct batch_list batches = mailbox->batches;
    mailbox->batches = (struct batch_list){ 0 };
    mailbox->size = 0;
    monitor_notify(&mailbox->monitor);
    monitor_unlock(&mailbox->monitor);
    for (struct batch *batch; (batch = batch_list_pop(&batches));)
        mailbox->sink->submit(mailbox->sink, batch);
}

static void on_room(struct budget_waiter *waiter) {
    deliver(CONTAINER_OF(waiter, struct mailbox, waiter));
}

static void on_wakeup(uv_async_t *wakeup) {
    struct mailbox *mailbox = wakeup->data;
    if (budget_admits(mailbox->sink->budget))
        deliver(mailbox);
    else
        budget_wait(mailbox->sink->budget, &mailbox->waiter);
}

struct mailbox *mailbox_new(struct batch_sink *sink) {
    ASSERT(thread_is(THREAD_MAIN));
    struct mailbox *mailbox = memory_zeroed(sizeof *mailbox);
    mailbox->sink = sink;
    mailbox->waiter.resume = on_room;
    monitor_init(&mailbox->monitor);
    uv_async_init(sink->loop, &mailbox->wakeup, on_wakeup);
    mailbox->wakeup.data = mailbox;
    return mailbox;
}

static bool put(struct mailbox *mailbox, struct batch *batch, bool waits) {
    monitor_lock(&mailbox->monitor);
    while (waits && mailbox->size >= FULL_SIZE && !mailbox->is_shut)
        monitor_wait(&mailbox->monitor, TIME_NEVER);
    bool fits = mailbox->size < FULL_SIZE && !mailbox->is_shut;
    if (fits) {
        mailbox->size += batch_size(batch);
        batch_list_push(&mailbox->batches, batch);
        uv_async_send(&mailbox->wakeup);
    }
    monitor_unlock(&mailbox->monitor);
    return fits;
}

bool mailbox_offer(struct mailbox *mailbox, struct batch *batch) {
    return put(mailbox, batch, false);
}

bool mailbox_post(struct mailbox *mailbox, struct batch *batch) {
    ASSERT(!thread_is(THREAD_MAIN)); /* Only the loop makes room, so it would wait for itself. */
    return put(mailbox, batch, true);
}

void mailbox_shut(struct mailbox *mailbox) {
    monitor_lock(&mailbox->monitor);
    mailbox->is_shut = true;
    monitor_notify(&mailbox->monitor);
    monitor_unlock(&mailbox->monitor);
}

static void on_closed(uv_handle_t *wakeup) {
    struct mailbox *mailbox = wakeup->data;
    mailbox->sink->closed(mailbox->sink);
    monitor_destroy(&mailbox->monitor);
    free(mailbox);
}

void mailbox_close(struct mailbox *mailbox) {
    budget_cancel(&mailbox->waiter);
    deliver(mailbox);
    uv_close((uv_handle_t *)&mailbox->wakeup, on_closed);
}

/* Receives syslog over UDP and unix datagram sockets. A datagram is one message, unless `split_datagrams` is set. */
#include <linux/sock_diag.h>

#include "core/base/file.h"
#include "core/text/number.h"
#include "inputs/syslog/transports.h"

#define DATAGRAMS_PER_CALL 32
#define DATAGRAM_MAX_SIZE (64 * KIB)
#define BATCH_MAX_SIZE (256 * KIB)
#define CLOSING_MAX_BATCHES 256

struct syslog_datagrams {
    uv_poll_t poll;
    int fd;
    bool is_local;
    struct syslog_shared *shared;
    struct budget_waiter waiter;
    uint32_t kernel_drops;
    struct sockaddr_storage last_sender;
    struct address_text last_peer;
    struct mmsghdr headers[DATAGRAMS_PER_CALL];
    struct iovec vectors[DATAGRAMS_PER_CALL];
    struct sockaddr_storage senders[DATAGRAMS_PER_CALL];
    char *bytes; /* Only the pages that datagrams reach are ever touched. */
};

static void add_datagram(struct syslog_datagrams *socket, size_t index) {
    const struct msghdr *header = &socket->headers[index].msg_hdr;
    if (!socket->is_local && memcmp(&socket->last_sender, header->msg_name, header->msg_namelen) != 0) {
        memcpy(&socket->last_sender, header->msg_name, header->msg_namelen);
        socket->last_peer = address_host_text(&socket->last_sender);
    }
    struct span rest = { header->msg_iov->iov_base, socket->headers[index].msg_len };
    while (rest.size) {
        struct span message = socket->shared->splits_datagrams ? span_until(rest, '\n') : rest;
        rest = span_skip(rest, message.size + 1);
        if (message.size)
            syslog_batcher_add(&socket->shared->batcher, socket->last_peer.text, message,
                               !rest.size && header->msg_flags & MSG_TRUNC);
    }
}

static void count_kernel_drops(struct syslog_datagrams *socket) {
    struct batch_sink *sink = socket->shared->batcher.sink;
    uint32_t info[SK_MEMINFO_VARS] = { 0 };
    if (getsockopt(socket->fd, SOL_SOCKET, SO_MEMINFO, info, &(socklen_t){ sizeof info }) < 0 ||
        info[SK_MEMINFO_DROPS] == socket->kernel_drops)
        return;
    counter_add(&sink->counters, COUNTER_KERNEL_DROPPED, info[SK_MEMINFO_DROPS] - socket->kernel_drops);
    socket->kernel_drops = info[SK_MEMINFO_DROPS];
    if (log_limit_allows(&socket->shared->drops))
        log_warning("input %s: the kernel dropped datagrams, as its buffer of %s was full; raise net.core.rmem_max, or "
                    "send over TCP",
                    sink->name, number_size_text(info[SK_MEMINFO_RCVBUF]).text);
}

static void submit(struct syslog_datagrams *socket, struct batch *batch) {
    struct batch_sink *sink = socket->shared->batcher.sink;
    batch->is_datagrams = !socket->is_local;
    if (socket->is_local || budget_admits_datagrams(sink->budget, batch_size(batch))) {
        sink->submit(sink, batch);
        return;
    }
    counter_add(&sink->counters, COUNTER_DROPPED, batch->records.count);
    if (log_limit_allows(&socket->shared->drops))
        log_warning(
            "input %s: dropping datagrams, as they come faster than they can be stored; `logyard status` counts them",
            sink->name);
    batch_free(batch);
}

/* Reads one batch, and returns whether more may be waiting. */
static bool receive(struct syslog_datagrams *socket) {
    int count = DATAGRAMS_PER_CALL;
    size_t size = 0;
    while (count == DATAGRAMS_PER_CALL && size < BATCH_MAX_SIZE) {
        for (size_t i = 0; i < DATAGRAMS_PER_CALL; i++)
            socket->headers[i].msg_hdr.msg_namelen = sizeof socket->senders[i];
        count = recvmmsg(socket->fd, socket->headers, DATAGRAMS_PER_CALL, MSG_DONTWAIT, NULL);
        for (int i = 0; i < count; i++) {
            add_datagram(socket, (size_t)i);
            size += socket->headers[i].msg_len + sizeof(struct record);
        }
    }
    struct batch *batch = syslog_batcher_take(&socket->shared->batcher);
    if (batch)
        submit(socket, batch);
    /* The kernel drops only when its buffer is full, and then this was no small read. */
    if (!socket->is_local && size > 2 * KIB)
        count_kernel_drops(socket);
    return count == DATAGRAMS_PER_CALL;
}

static void on_readable(uv_poll_t *poll, int status, int events) {
    struct syslog_datagrams *socket = poll->data;
    struct budget *budget = socket->shared->batcher.sink->budget;
    (void)events;
    if (socket->is_local && !budget_admits(budget)) {
        uv_poll_stop(poll);
        budget_wait(budget, &socket->waiter);
        return;
    }
    receive(socket);
    if (status < 0 || !uv_is_active((uv_handle_t *)poll))
        uv_poll_start(poll, UV_READABLE, on_readable);
}

static void on_room(struct budget_waiter *waiter) {
    on_readable(&CONTAINER_OF(waiter, struct syslog_datagrams, waiter)->poll, 0, UV_READABLE);
}

struct syslog_datagrams *syslog_datagrams_start(struct syslog_shared *shared, int fd, bool is_local) {
    struct syslog_datagrams *socket = memory_zeroed(sizeof *socket);
    socket->fd = fd;
    socket->is_local = is_local;
    socket->shared = shared;
    socket->waiter.resume = on_room;
    socket->bytes = memory_resize(NULL, DATAGRAMS_PER_CALL * DATAGRAM_MAX_SIZE);
    for (size_t i = 0; i < DATAGRAMS_PER_CALL; i++) {
        socket->vectors[i] = (struct iovec){ socket->bytes + i * DATAGRAM_MAX_SIZE, DATAGRAM_MAX_SIZE };
        socket->headers[i].msg_hdr =
            (struct msghdr){ .msg_name = &socket->senders[i], .msg_iov = &socket->vectors[i], .msg_iovlen = 1 };
    }
    uv_poll_init(shared->batcher.sink->loop, &socket->poll, fd);
    socket->poll.data = socket;
    uv_poll_start(&socket->poll, UV_READABLE, on_readable);
    return socket;
}

static void on_closed(uv_handle_t *handle) {
    struct syslog_datagrams *socket = handle->data;
    struct syslog_shared *shared = socket->shared;
    fd_close(&socket->fd);
    free(socket->bytes);
    free(socket);
    shared->on_closed(shared);
}

void syslog_datagrams_close(struct syslog_datagrams *socket) {
    budget_cancel(&socket->waiter);
    for (int i = 0; i < CLOSING_MAX_BATCHES && receive(socket); i++)
        continue;
    uv_close((uv_handle_t *)&socket->poll, on_closed);
}

#include "agent/control/client.h"

#include <sys/socket.h>
#include <unistd.h>

#include "core/base/file.h"

/* An agent that has been stopped by a signal or hangs must not make a search hang too. */
#define READ_ONLY_TIMEOUT_SECONDS 3

struct message {
    char type;
    struct buffer payload;
    VECTOR(int) fds;
};

static void message_free(struct message *message) {
    buffer_free(&message->payload);
    VECTOR_EACH (fd, &message->fds)
        fd_close(fd);
    VECTOR_FREE(&message->fds);
}

int control_connect(const struct data_dir *dir, struct error *error) {
    struct sockaddr_un address = control_address(dir->fd);
    SCOPED_FD int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
    if (fd >= 0 && connect(fd, (struct sockaddr *)&address, sizeof address) == 0)
        return fd_take(&fd);
    int status = -errno;
    if (status == -ENOENT || status == -ECONNREFUSED || !data_dir_has_writer(dir))
        return error_set(error, -ESRCH, "no agent is running on %s", dir->path);
    return error_set(error, status, "cannot reach the agent in %s: %s", dir->path, strerror(-status));
}

static int lost_agent(int status, struct error *error) {
    return error_set(error, status,
                     status == -EAGAIN ? "the agent does not answer" : "the agent stopped before it had finished");
}

static int receive_bytes(int fd, size_t size, struct message *message) {
    for (message->payload.size = 0; message->payload.size < size;) {
        _Alignas(struct cmsghdr) char control[CMSG_SPACE(CONTROL_MAX_FILES * sizeof(int))];
        size_t wanted = size - message->payload.size;
        struct msghdr header = { .msg_iov = &(struct iovec){ buffer_reserve(&message->payload, wanted), wanted },
                                 .msg_iovlen = 1,
                                 .msg_control = control,
                                 .msg_controllen = sizeof control };
        ssize_t got = TEMP_FAILURE_RETRY(recvmsg(fd, &header, MSG_CMSG_CLOEXEC));
        if (got <= 0)
            return got < 0 ? -errno : -ECONNRESET;
        message->payload.size += (size_t)got;
        const struct cmsghdr *rights = CMSG_FIRSTHDR(&header);
        size_t had = message->fds.count, more = rights ? (rights->cmsg_len - CMSG_LEN(0)) / sizeof(int) : 0;
        VECTOR_RESIZE(&message->fds, had + more);
        if (more)
            memcpy(message->fds.items + had, CMSG_DATA(rights), more * sizeof(int));
    }
    return 0;
}

static int receive(int fd, struct message *message, struct error *error) {
    int status = receive_bytes(fd, CONTROL_HEADER_SIZE, message);
    if (status == 0) {
        message->type = message->payload.data[4];
        status = receive_bytes(fd, MIN(wire_load32(message->payload.data), CONTROL_MAX_SIZE), message);
    }
    if (status < 0)
        return lost_agent(status, error);
    if (message->type != CONTROL_FAILED)
        return 0;
    struct wire_reader failure = { .rest = buffer_span(&message->payload) };
    status = -(int)(wire_get_varint(&failure) & 0xfff);
    return error_set(error, MIN(status, -1), "%.*s", SPAN_FORMAT(failure.rest));
}

int control_send(int fd, enum control_type type, struct span payload, struct error *error) {
    SCOPED_BUFFER struct buffer message = { 0 };
    if (!ascii_is_upper((char)type))
        setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &(struct timeval){ .tv_sec = READ_ONLY_TIMEOUT_SECONDS },
                   sizeof(struct timeval));
    control_put(&message, type, payload);
    int status = file_write_all(fd, buffer_span(&message));
    return status < 0 ? lost_agent(status, error) : 0;
}

int control_ask(int fd, enum control_type type, struct span payload, struct buffer *answer, struct error *error) {
    SCOPED(message_free) struct message message = { 0 };
    int status = control_send(fd, type, payload, error);
    if (status == 0 && (status = receive(fd, &message, error)) == 0 && answer)
        buffer_append(answer, buffer_span(&message.payload));
    return status;
}

static void named_volume_free(struct named_volume *store) {
    free(store->name);
    volume_close(store->volume);
}

int control_fetch_memory_stores(int fd, named_volume_list *out, struct error *error) {
    int status = control_send(fd, CONTROL_MEMORY_STORES, SPAN(""), error);
    size_t first = out->count;
    while (status == 0) {
        SCOPED(message_free) struct message message = { 0 };
        if ((status = receive(fd, &message, error)) < 0 || message.type != CONTROL_FILES)
            break;
        struct span names = buffer_span(&message.payload), store = span_split(&names, 0);
        if (out->count == first || !span_equal(store, span_of(VECTOR_LAST(out)->name)))
            VECTOR_PUSH(out, (struct named_volume){ memory_string(store), volume_new_in_memory() });
        VECTOR_EACH (file, &message.fds) {
            SCOPED_MEMORY char *name = memory_string(span_split(&names, 0));
            volume_adopt(VECTOR_LAST(out)->volume, name, fd_take(file));
        }
        if (names.size)
            status =
                error_set(error, -EMFILE, "a memory store has more chunks than this process may open; raise ulimit -n");
    }
    while (status < 0 && out->count > first)
        named_volume_free(&out->items[--out->count]);
    return status;
}

void named_volume_list_free(named_volume_list *list) {
    VECTOR_EACH (store, list)
        named_volume_free(store);
    VECTOR_FREE(list);
}

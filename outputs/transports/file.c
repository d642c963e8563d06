#include "outputs/transports/file.h"

#include <fcntl.h>
#include <limits.h>
#include <poll.h>
#include <sys/stat.h>
#include <unistd.h>

#include "core/base/file.h"

struct file_transport {
    struct transport transport;
    struct destination *destination;
    const char *path; /* NULL for stdout */
    int fd;
    bool is_regular, may_have_torn_line;
};

static struct file_transport *file_of(struct transport *transport) {
    return CONTAINER_OF(transport, struct file_transport, transport);
}

static void close_if_outdated(struct file_transport *file) {
    struct stat info;
    if (atomic_exchange(&file->destination->should_reopen, false) ||
        (file->path && fstat(file->fd, &info) == 0 && !info.st_nlink))
        fd_close(&file->fd);
}

/* Syncs the directory of a new file, whose records survive a power cut only if its name does. */
static void sync_name(const char *path) {
    SCOPED_MEMORY char *parent = file_absolute_path(path);
    strrchr(parent, '/')[1] = 0;
    SCOPED_FD int fd = open(parent, O_RDONLY | O_CLOEXEC);
    if (fd >= 0)
        fsync(fd);
}

static int ensure_open(struct file_transport *file) {
    struct stat info;
    close_if_outdated(file);
    if (file->fd >= 0)
        return 0;
    file->fd = file->path ? open(file->path, O_WRONLY | O_APPEND | O_CREAT | O_NONBLOCK | O_NOCTTY | O_CLOEXEC, 0640)
                          : fcntl(STDOUT_FILENO, F_DUPFD_CLOEXEC, 0);
    if (file->fd < 0 || fstat(file->fd, &info) < 0)
        return -errno;
    file->may_have_torn_line = file->is_regular = S_ISREG(info.st_mode);
    if (file->path && file->is_regular && !info.st_size)
        sync_name(file->path);
    return 0;
}

/* A crash or a full disk may have left half a line, to which the next must not be joined. */
static int end_torn_line(struct file_transport *file) {
    SCOPED_FD int fd = file->path && file->may_have_torn_line ? open(file->path, O_RDONLY | O_CLOEXEC) : -1;
    uint64_t size;
    char last = '\n';
    if (fd >= 0 && file_size(fd, &size) == 0 && size && pread(fd, &last, 1, (off_t)size - 1) != 1)
        last = '\n';
    return last == '\n' ? 0 : file_write_all(file->fd, SPAN("\n"));
}

/* Appends and syncs. On failure it takes back what it wrote, unless someone else has appended meanwhile. */
static int append_synced(struct file_transport *file, struct span bytes) {
    uint64_t before = 0, after;
    int status = end_torn_line(file);
    if (status < 0 || (status = file_size(file->fd, &before)) < 0)
        return status;
    size_t done = 0;
    for (ssize_t written; status == 0 && done < bytes.size; done += (size_t)MAX(written, 0))
        status = (written = write(file->fd, bytes.data + done, bytes.size - done)) < 0 ? -errno : 0;
    if (status == 0 && fdatasync(file->fd) < 0 && errno != EINVAL)
        status = -errno;
    bool is_undone = status < 0 && file_size(file->fd, &after) == 0 && after == before + done &&
                     ftruncate(file->fd, (off_t)before) == 0 && lseek(file->fd, 0, SEEK_END) >= 0;
    file->may_have_torn_line = status < 0 && !is_undone;
    return status;
}

static void fail(struct file_transport *file, int status) {
    transport_retry_all(&file->transport, status == -ENXIO ? "nothing reads the pipe" : file_describe_refusal(status));
    if (!file->is_regular)
        fd_close(&file->fd);
}

static void send_batch(struct transport *transport, struct output_batch *batch) {
    struct file_transport *file = file_of(transport);
    int status = ensure_open(file);
    batch->mark = 0;
    batch->deadline = clock_steady() + file->destination->config->timeout;
    if (status == 0 && file->is_regular && (status = append_synced(file, buffer_span(&batch->bytes))) == 0)
        transport_settle(transport, batch, DELIVERY_DONE, NULL);
    if (status < 0)
        fail(file, status);
}

/*
 * Stdout is shared, so it cannot be made non-blocking; but a pipe that is ready takes PIPE_BUF bytes without waiting.
 */
static int write_to_pipe(struct file_transport *file, struct output_batch *batch) {
    while (batch->mark < batch->bytes.size && poll(&(struct pollfd){ .fd = file->fd, .events = POLLOUT }, 1, 0) > 0) {
        struct span piece = span_first(span_skip(buffer_span(&batch->bytes), batch->mark), PIPE_BUF);
        const char *line_end = memrchr(piece.data, '\n', piece.size);
        ssize_t written = write(file->fd, piece.data, line_end ? (size_t)(line_end + 1 - piece.data) : piece.size);
        if (written < 0)
            return errno == EAGAIN ? 0 : -errno;
        batch->mark += (size_t)written;
        for (size_t i = batch->settled;
             i < batch->entries.count && batch->entries.items[i].start + batch->entries.items[i].size <= batch->mark;
             i++)
            batch->entries.items[batch->settled = i].delivery = DELIVERY_DONE;
        batch->deadline = clock_steady() + file->destination->config->timeout;
    }
    return 0;
}

static void wait_for_reader(struct transport *transport, int64_t deadline) {
    struct file_transport *file = file_of(transport);
    struct output_batch *batch = transport->in_flight.count ? transport->in_flight.items[0] : NULL;
    waker_poll(file->destination->waker, batch ? file->fd : -1, POLLOUT,
               batch ? MIN(deadline, batch->deadline) : deadline);
    if (!batch) {
        close_if_outdated(file);
        return;
    }
    int status = write_to_pipe(file, batch);
    if (status < 0) {
        fail(file, status);
    } else if (batch->mark == batch->bytes.size) {
        transport_settle(transport, batch, DELIVERY_DONE, NULL);
    } else if (clock_steady() >= batch->deadline) { /* Starting again would only repeat lines. */
        error_format(&transport->trouble, "its reader does not read");
        batch->deadline = clock_steady() + file->destination->config->timeout;
    }
}

static void close_transport(struct transport *transport) {
    fd_close(&file_of(transport)->fd);
    free(file_of(transport));
}

void file_transport_open(struct destination *destination, const char *path) {
    struct file_transport *file = memory_zeroed(sizeof *file);
    *file = (struct file_transport){
        { send_batch, wait_for_reader, close_transport, .window = 1 }, destination, path, .fd = -1
    };
    destination->transport = &file->transport;
    destination->place = memory_string(span_of(path ? path : "stdout"));
}

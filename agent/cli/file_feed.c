#include "agent/cli/file_feed.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "agent/ingest/router.h"
#include "core/base/file.h"
#include "inputs/lines/byte_source.h"
#include "inputs/lines/packing.h"

#define READ_SIZE (256 * KIB)

struct reading {
    const struct file_feed *feed;
    struct byte_source bytes;
    struct buffer pending;
    struct line_state state;
    const char *name;
    int64_t modified; /* when the file was last changed; 0 for a pipe */
};

static int hand_over(struct reading *reading, bool is_last, struct error *error) {
    const struct file_feed *feed = reading->feed;
    struct batch *batch = batch_new();
    bool is_full = reading->pending.size >= line_reader_max_window(feed->lines);
    struct line_window window = { arena_copy(&batch->arena, buffer_span(&reading->pending)),
                                  is_last   ? END_LINE
                                  : is_full ? END_PIECES
                                            : END_NOTHING,
                                  is_full,
                                  reading->name,
                                  feed->source->sink.attrs,
                                  0 };
    buffer_consume(&reading->pending, line_reader_read(feed->lines, &window, &reading->state, batch));
    if (!batch->records.count) {
        batch_free(batch);
        return 0;
    }
    if (reading->modified)
        batch->reference_time = reading->modified;
    router_prepare(feed->source, batch);
    return feed->take(feed->context, batch, reading->bytes.file_offset, error);
}

int file_feed_run(const struct file_feed *feed, const char *path, struct error *error) {
    bool is_stdin = !strcmp(path, "-");
    SCOPED_FD int fd = is_stdin ? fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0) : open(path, O_RDONLY | O_CLOEXEC);
    struct stat info;
    if (fd < 0 || fstat(fd, &info) < 0)
        return error_set(error, -EIO, "cannot read %s: %s", path, strerror(errno));
    SCOPED_MEMORY char *name = is_stdin ? memory_string(SPAN("stdin")) : file_absolute_path(path);
    struct reading reading = { .feed = feed,
                               .bytes.fd = fd,
                               .name = name,
                               .modified = S_ISREG(info.st_mode) && info.st_mtime > 0
                                               ? MIN(info.st_mtime, UINT32_MAX) * SECOND
                                               : 0 };
    int status = 0, got = 1;
    while (status == 0 && got > 0) {
        got = byte_source_read(&reading.bytes, READ_SIZE, &reading.pending);
        const char *packing = reading.state.units ? NULL : packing_unreadable(buffer_span(&reading.pending), name);
        status = packing
                     ? error_set(error, -EBADMSG,
                                 "cannot read %s: it is packed with %s, and only gzip and zstd are unpacked. Unpack "
                                 "it first, or pipe its text in and name `-` as the file",
                                 path, packing)
                     : hand_over(&reading, got <= 0, error);
    }
    byte_source_free(&reading.bytes);
    buffer_free(&reading.pending);
    if (status == 0 && got < 0)
        return error_set(error, -EBADMSG, "cannot read all of %s: %s; the lines before that were taken", path,
                         got == -EBADMSG ? "its compressed data is damaged or cut short (truncated)" : strerror(-got));
    return status;
}

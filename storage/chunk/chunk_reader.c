#include "storage/chunk/chunk_reader.h"

#include <fcntl.h>

#include "core/base/crc32c.h"
#include "core/base/file.h"
#include "storage/chunk/file_header.h"

#define READ_AHEAD (128 * KIB)
#define SMALL_FRAME_SIZE (4 * KIB)

int chunk_reader_open(struct chunk_reader *reader, struct volume *volume, const struct chunk_id *id,
                      enum chunk_state state, struct error *error) {
    *reader = (struct chunk_reader){ .fd = volume_open_chunk(volume, id, state, O_RDONLY), .id = *id, .state = state };
    SCOPED_BUFFER struct buffer header = { 0 };
    int status = reader->fd < 0 ? reader->fd : file_size(reader->fd, &reader->size);
    if (status == 0)
        status = file_read(reader->fd, 0, FILE_HEADER_SIZE, &header);
    if (status < 0)
        return error_set(error, status, "cannot be read: %s", strerror(-status));
    status = file_header_check(buffer_span(&header), CHUNK_MAGIC, error);
    /* An active chunk may have been created a moment ago, and its header be on its way. */
    reader->has_sound_header = status == 0 || (state == CHUNK_ACTIVE && header.size < FILE_HEADER_SIZE);
    reader->scanned = FILE_HEADER_SIZE;
    return status == -EBADMSG ? 0 : status;
}

void chunk_reader_close(struct chunk_reader *reader) {
    fd_close(&reader->fd);
    VECTOR_FREE(&reader->frames);
    VECTOR_FREE(&reader->holes);
}

/* Gives what the window holds from `offset` on, after making sure of `size` bytes if the file has them. */
static int look_at(const struct chunk_reader *reader, struct chunk_window *window, uint64_t offset, size_t size,
                   size_t read_size, struct span *out) {
    if (!chunk_id_equal(&window->chunk, &reader->id) || window->state != reader->state || offset < window->offset ||
        offset + size > window->offset + window->bytes.size) {
        window->chunk = reader->id;
        window->state = reader->state;
        window->offset = offset;
        int status = file_read(reader->fd, offset, MAX(size, read_size), &window->bytes);
        if (status < 0)
            return status;
    }
    *out = span_skip(buffer_span(&window->bytes), offset - window->offset);
    return 0;
}

int chunk_reader_payload(const struct chunk_reader *reader, const struct frame *frame, uint64_t read_until,
                         struct chunk_window *window, struct span *out) {
    size_t size = (size_t)frame->header_size + frame->payload_size;
    struct span bytes;
    struct frame found;
    if (frame->offset > reader->size || frame_end(frame) > reader->size)
        return -EBADMSG;
    int status = look_at(reader, window, frame->offset, size, MAX(read_until, frame->offset) - frame->offset, &bytes);
    if (status < 0)
        return status;
    struct span payload = span_skip(span_first(bytes, size), frame->header_size);
    if (!frame_parse_header(bytes, &reader->id, frame->offset, &found) || frame_end(&found) != frame_end(frame) ||
        crc32c(0, payload) != found.payload_crc)
        return -EBADMSG;
    *out = payload;
    return 0;
}

/* Moves `*offset` to the next place that could start a frame, or to the end. */
static int seek_magic(const struct chunk_reader *reader, struct chunk_window *window, uint64_t *offset) {
    const struct span magic = SPAN(FRAME_MAGIC);
    for (++*offset; *offset < reader->size;) {
        struct span bytes;
        int status = look_at(reader, window, *offset, magic.size, READ_AHEAD, &bytes);
        if (status < 0 || bytes.size < magic.size) {
            *offset = reader->size;
            return status;
        }
        const char *hit = memmem(bytes.data, bytes.size, magic.data, magic.size);
        *offset += hit ? (size_t)(hit - bytes.data) : bytes.size - magic.size + 1;
        if (hit)
            break;
    }
    return 0;
}

static void accept_frame(struct chunk_reader *reader, const struct frame *frame) {
    if (!reader->frames.count && !reader->has_sound_header)
        VECTOR_PUSH(&reader->holes, 0);
    if (frame->offset > reader->scanned)
        VECTOR_PUSH(&reader->holes, reader->scanned);
    VECTOR_PUSH(&reader->frames, *frame);
    reader->scanned = frame_end(frame);
}

static int scan_frames(struct chunk_reader *reader, bool verifying) {
    SCOPED_CHUNK_WINDOW struct chunk_window window = { 0 };
    int status = file_size(reader->fd, &reader->size);
    size_t read_size = 0;
    for (uint64_t offset = reader->scanned; status == 0 && offset < reader->size;) {
        struct span bytes;
        struct frame frame;
        size_t wanted = MIN(FRAME_HEADER_MAX_SIZE, reader->size - offset);
        if ((status = look_at(reader, &window, offset, wanted, MIN(read_size, reader->size - offset), &bytes)) < 0)
            break;
        if (!frame_parse_header(bytes, &reader->id, offset, &frame)) {
            status = seek_magic(reader, &window, &offset);
            continue;
        }
        offset = frame_end(&frame);
        if (offset > reader->size)
            break;
        if (frame_is_block(&frame))
            read_size = frame.payload_size < SMALL_FRAME_SIZE ? READ_AHEAD : SMALL_FRAME_SIZE / 4;
        status = verifying ? chunk_reader_payload(reader, &frame, offset + read_size, &window, &bytes) : 0;
        if (status == 0)
            accept_frame(reader, &frame);
        else if (status == -EBADMSG)
            status = 0;
    }
    return status;
}

static int read_footer(struct chunk_reader *reader) {
    SCOPED_CHUNK_WINDOW struct chunk_window window = { 0 };
    struct span bytes;
    struct frame footer, block;
    if (reader->size < FILE_HEADER_SIZE + CHUNK_TRAILER_SIZE)
        return -EBADMSG;
    uint64_t end = reader->size - CHUNK_TRAILER_SIZE;
    int status = look_at(reader, &window, end, CHUNK_TRAILER_SIZE, 0, &bytes);
    if (status < 0 || !span_equal(span_skip(bytes, 4), SPAN(CHUNK_TRAILER_MAGIC)) || wire_load32(bytes.data) > end)
        return status < 0 ? status : -EBADMSG;
    uint64_t start = end - wire_load32(bytes.data);
    if ((status = look_at(reader, &window, start, FRAME_HEADER_MAX_SIZE, 0, &bytes)) < 0)
        return status;
    if (!frame_parse_header(bytes, &reader->id, start, &footer) || footer.kind != FRAME_FOOTER ||
        frame_end(&footer) != end)
        return -EBADMSG;
    if ((status = chunk_reader_payload(reader, &footer, 0, &window, &bytes)) < 0)
        return status;
    for (struct wire_reader entries = { .rest = bytes }; entries.rest.size && frame_get_entry(&entries, &block);)
        VECTOR_PUSH(&reader->frames, block);
    reader->is_compact = footer.is_compact;
    return 0;
}

/* Scans a sealed chunk. Unless it ends in its footer and trailer, something is missing there. */
static int scan_sealed(struct chunk_reader *reader, bool verifying, bool has_footer) {
    reader->frames.count = 0;
    int status = scan_frames(reader, verifying);
    if (status == 0 && !has_footer)
        VECTOR_PUSH(&reader->holes, reader->scanned);
    return status;
}

int chunk_reader_list(struct chunk_reader *reader) {
    if (reader->state == CHUNK_ACTIVE)
        return scan_frames(reader, false);
    int status = read_footer(reader);
    return status == -EBADMSG ? scan_sealed(reader, false, false) : status;
}

int chunk_reader_verify(struct chunk_reader *reader) {
    if (reader->state == CHUNK_ACTIVE)
        return scan_frames(reader, true);
    int status = read_footer(reader);
    return status == 0 || status == -EBADMSG ? scan_sealed(reader, true, status == 0) : status;
}

struct summary chunk_reader_summary(const struct chunk_reader *reader) {
    struct summary total = { 0 };
    VECTOR_EACH (frame, &reader->frames)
        if (frame_is_block(frame))
            summary_add(&total, &frame->block.summary);
    return total;
}

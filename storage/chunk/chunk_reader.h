/*
 * Reads one chunk, active or sealed, in this process or another. Damage costs only the frames that it touches. A reader
 * owns its descriptor, and belongs to one thread while it lists frames; after that, threads may share it to read
 * payloads.
 */
#pragma once

#include "core/base/error.h"
#include "storage/chunk/frame.h"
#include "storage/chunk/volume.h"

struct chunk_reader {
    int fd;
    struct chunk_id id;
    enum chunk_state state;
    uint64_t size;
    frame_list frames;      /* the sound frames in order, once listed; a footer lists only the blocks */
    VECTOR(uint64_t) holes; /* where each damaged stretch starts */
    uint64_t scanned;       /* the end of the last sound frame */
    bool is_compact;
    bool has_sound_header;
};

/* An unknown format version gives -EPROTONOSUPPORT. `error` does not name the file. Always close the reader. */
int chunk_reader_open(struct chunk_reader *reader, struct volume *volume, const struct chunk_id *id,
                      enum chunk_state state, struct error *error);
void chunk_reader_close(struct chunk_reader *reader);

/*
 * Lists the frames: from the footer if there is a sound one, else by hopping over their headers. For an active chunk,
 * a later call adds what has been written since; an unfinished last frame is no damage.
 */
int chunk_reader_list(struct chunk_reader *reader);
/* Lists the frames by reading all of the file, and leaves out those whose payload fails its checksum. */
int chunk_reader_verify(struct chunk_reader *reader);
/* Adds up the summaries of the listed blocks. */
struct summary chunk_reader_summary(const struct chunk_reader *reader);

/* Bytes of a chunk, kept so that neighbouring frames cost one read. Starts zeroed; belongs to one thread. */
struct chunk_window {
    struct buffer bytes;
    struct chunk_id chunk;
    enum chunk_state state;
    uint64_t offset;
};

/*
 * Reads and checks a frame's payload, which lasts until `window` is next used. -EBADMSG on damage. Bytes up to
 * `read_until` are read along with it.
 */
int chunk_reader_payload(const struct chunk_reader *reader, const struct frame *frame, uint64_t read_until,
                         struct chunk_window *window, struct span *out);

#define SCOPED_CHUNK_READER SCOPED(chunk_reader_close)

static inline void chunk_window_free(struct chunk_window *window) {
    buffer_free(&window->bytes);
}

#define SCOPED_CHUNK_WINDOW SCOPED(chunk_window_free)

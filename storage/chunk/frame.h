/*
 * After its header, a chunk is a run of frames (docs/format.md). A frame's header has a checksum of its own, seeded
 * with the chunk's id and the frame's offset. So a reader can hop from header to header, and when it searches for the
 * next frame after damage, a copy of a frame inside a log line cannot fool it. The functions do no I/O and keep no
 * state.
 */
#pragma once

#include "storage/block/block_encoder.h"

#define FRAME_MAGIC "\xf7LYF"
#define FRAME_HEADER_MAX_SIZE (18 + 255)
/* The last bytes of a sealed chunk: the size of its footer frame, and this magic. */
#define CHUNK_TRAILER_MAGIC "LYND"
#define CHUNK_TRAILER_SIZE 8

/* The values are stored. */
enum frame_kind {
    FRAME_BLOCK = 1,
    FRAME_RAW_BLOCK, /* a small block, not compressed */
    FRAME_COMMIT,    /* ends this chunk's part of a commit group; its payload is source positions */
    FRAME_SYNCED,    /* says that its commit group reached the disk in every store */
    FRAME_FOOTER,    /* its payload lists a sealed chunk's blocks */
};

struct frame {
    uint64_t offset;
    uint32_t header_size, payload_size, payload_crc;
    enum frame_kind kind;
    uint64_t group; /* 0 in a sealed chunk */
    struct block_info block;
    uint64_t participants; /* a commit: how many chunks have a commit for this commit group */
    uint64_t synced_group; /* a commit: the last commit group that had been synced */
    bool is_compact;       /* a footer: the chunk has been merged or encoded anew, in full blocks */
};

typedef VECTOR(struct frame) frame_list;

static inline bool frame_is_block(const struct frame *frame) {
    return frame->kind == FRAME_BLOCK || frame->kind == FRAME_RAW_BLOCK;
}

static inline uint64_t frame_end(const struct frame *frame) {
    return frame->offset + frame->header_size + frame->payload_size;
}

/* Appends a frame that will lie at `frame->offset`, and fills in its sizes. */
void frame_put(struct buffer *out, const struct chunk_id *chunk, struct frame *frame, struct span payload);
/*
 * Parses the frame header at the start of `bytes`, which lie at `offset` in the chunk. Returns false if it is not
 * sound.
 */
bool frame_parse_header(struct span bytes, const struct chunk_id *chunk, uint64_t offset, struct frame *out);

/* These two write and read a block's entry in a footer or in the index. */
void frame_put_entry(struct buffer *out, const struct frame *frame);
bool frame_get_entry(struct wire_reader *reader, struct frame *out);

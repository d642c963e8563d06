/*
 * A chunk's file name is its id, a UUIDv7 (RFC 9562), and a suffix that tells its state. A record's ref is made of that
 * id too. The functions keep no state.
 */
#pragma once

#include <stdint.h>

#include "core/base/buffer.h"

#define CHUNK_ID_TEXT_SIZE 36

struct chunk_id {
    uint8_t bytes[16];
};

enum chunk_state {
    CHUNK_ACTIVE,
    CHUNK_SEALED,
    CHUNK_PARTIAL, /* being written by sealing or merging */
    CHUNK_DAMAGED, /* an active chunk, kept after what could be read of it was sealed */
    CHUNK_STATE_COUNT,
};

struct chunk_name {
    char text[CHUNK_ID_TEXT_SIZE + 12];
};

/* Makes a random id with the time 0. */
struct chunk_id chunk_id_new(void);
/*
 * Makes an id that sorts after `previous` whatever the clock does. It has the same random part, so lists of ids
 * compress well.
 */
struct chunk_id chunk_id_after(const struct chunk_id *previous, int64_t now);
/* When the id was made. */
int64_t chunk_id_time(const struct chunk_id *id);

static inline bool chunk_id_equal(const struct chunk_id *a, const struct chunk_id *b) {
    return !memcmp(a, b, sizeof *a);
}

static inline struct span chunk_id_bytes(const struct chunk_id *id) {
    return (struct span){ (const char *)id->bytes, sizeof id->bytes };
}

/* The chunk's file name, whose first CHUNK_ID_TEXT_SIZE bytes are the id. */
struct chunk_name chunk_name(const struct chunk_id *id, enum chunk_state state);
bool chunk_id_parse(struct span text, struct chunk_id *out);
/* Returns false for a file that logyard did not name. */
bool chunk_name_parse(const char *name, struct chunk_id *id, enum chunk_state *state);

/* A record's ref: "<the chunk that it was first written to>:<its serial>". */
void ref_append(struct buffer *out, const struct chunk_id *origin, uint64_t serial);
bool ref_parse(struct span text, uint64_t *serial);

/*
 * A request's body, as pieces of an output batch with the envelope between them, so that the records are not copied for
 * it. The body owns the envelope and borrows the pieces, so it can be read only while its batch is in flight. A
 * transport keeps one for each request, on the sending thread.
 */
#pragma once

#include "core/base/buffer.h"
#include "core/base/vector.h"

struct body_piece {
    size_t envelope_end; /* the envelope up to here comes first */
    struct span borrowed;
};

/* A zeroed body is empty. Append to `envelope` what is to come next. */
struct body {
    struct buffer envelope;
    VECTOR(struct body_piece) pieces;
    size_t borrowed_size;
};

/* How far a body has been read. Starts zeroed. */
struct body_reader {
    size_t envelope_done, pieces_done, piece_done;
};

/* Appends bytes without copying them. */
void body_borrow(struct body *body, struct span bytes);

static inline size_t body_size(const struct body *body) {
    return body->envelope.size + body->borrowed_size;
}

/* Returns how many bytes it has copied, which is less than `room` only at the end. */
size_t body_read(const struct body *body, struct body_reader *reader, char *to, size_t room);
/* Replaces the body with its gzip form, at the fastest level. */
void body_compress(struct body *body);
void body_free(struct body *body);

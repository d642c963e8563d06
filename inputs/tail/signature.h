/*
 * A position in a file, with hashes of the bytes before it. Inodes are reused and names change hands, so this is how
 * logyard knows a file again: it must still hold the bytes that were read, where they were.
 *
 *     | lead |
 *     |    head    |                                       |    tail    |
 *     |.......... digest of the whole blocks ...............|            offset
 *
 * The functions that take a `struct content` block on the disk. The others do no I/O.
 */
#pragma once

#include "inputs/tail/content.h"

/* The most that the head and the tail cover, and the size of the digest's blocks. */
#define SIGNATURE_BLOCK KIB
/* A digest that covers more than this is never checked, as that would hold up the other files. */
#define SIGNATURE_DIGEST_LIMIT (128 * MIB)

struct fingerprint {
    uint64_t offset, size, hash;
};

struct signature {
    uint64_t offset;
    struct fingerprint head; /* from the first byte that is not zero; it may reach past `offset` */
    struct fingerprint lead; /* the first line of the head; empty while that line is unfinished */
    struct fingerprint tail; /* ends at `offset` */
    uint64_t digest_from, digest;
};

struct fingerprint fingerprint_of(struct span bytes, uint64_t offset);
bool fingerprint_equal(const struct fingerprint *a, const struct fingerprint *b);

/* Where the first whole block at or after `offset` starts. */
static inline uint64_t signature_next_block(uint64_t offset) {
    return (offset + SIGNATURE_BLOCK - 1) / SIGNATURE_BLOCK * SIGNATURE_BLOCK;
}

/* Sets the signature to offset 0, with the head that begins with `start`, which lies at `offset` in the file. */
void signature_begin(struct signature *signature, struct span start, uint64_t offset);
/* Moves the offset without reading. The head stays, and the tail and the digest start afresh. */
void signature_jump(struct signature *signature, uint64_t offset);
/*
 * Moves the offset forward, and lengthens a short head. `seen` holds the file's bytes from the start of the tail to the
 * new offset.
 */
void signature_advance(struct signature *signature, struct span seen);
/* Reads on to `end`, or to the end of the content if that comes first. */
int signature_extend(struct signature *signature, struct content *content, uint64_t end);

/* Whether two signatures describe the same bytes. False may also mean that they cannot tell. */
bool signature_equal(const struct signature *a, const struct signature *b);
/* False if the two files are known to begin with different lines. */
bool signature_may_share_start(const struct signature *a, const struct signature *b);

enum signature_match {
    SIGNATURE_DIFFERS,
    SIGNATURE_CUT_SHORT, /* the content has the head, but ends before the offset */
    SIGNATURE_MATCHES,
};

/* Returns an `enum signature_match` or a negative errno. */
int fingerprint_check(const struct fingerprint *print, struct content *content);
/* Checks a whole signature in the same way. The digest is checked if it covers at most `digest_limit` bytes. */
int signature_check(const struct signature *signature, struct content *content, uint64_t digest_limit);

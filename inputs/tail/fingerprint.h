/* The hash of some bytes at a place in a file, by which it is known again. */
#pragma once

#include "inputs/tail/content.h"

#define FINGERPRINT_SIZE 1024

struct fingerprint {
    uint64_t offset, size, hash;
};

struct fingerprint fingerprint_of(struct span bytes, uint64_t offset);
/* Of up to FINGERPRINT_SIZE bytes from `offset`. */
int fingerprint_take(struct content *content, uint64_t offset, struct fingerprint *out);
/* 1 if the content has those bytes there, 0 if not, or a negative errno. */
int fingerprint_check(const struct fingerprint *print, struct content *content);

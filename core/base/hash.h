/* Hashes and random numbers, for any thread. */
#pragma once

#include <stdint.h>

#include "core/base/span.h"

/* This hash is XXH3. It is the same in every process, so it may be stored. */
uint64_t hash_stable(struct span bytes);
/* This hash has a new key in each process, so that a sender cannot aim text at one slot of a table. */
uint64_t hash_keyed(struct span bytes);
uint64_t hash_random(void);

extern uint64_t hash_keys[2];

/* Returns the two halves of the 128-bit product, combined by XOR. */
static inline uint64_t hash_mix(uint64_t a, uint64_t b) {
#ifdef __SIZEOF_INT128__
    __uint128_t product = (__uint128_t)a * b;
    return (uint64_t)product ^ (uint64_t)(product >> 64);
#else
    return a * b ^ ((a >> 32) * (b >> 32) + ((a >> 32) * (uint32_t)b >> 32) + ((b >> 32) * (uint32_t)a >> 32));
#endif
}

/* A keyed hash like hash_keyed, for bytes that have a buffer's slack (BUFFER_SLACK) behind them. */
static inline uint64_t hash_with_slack(struct span bytes) {
    static const uint64_t keep[4] = { UINT64_MAX, UINT64_MAX };
    uint64_t hash = bytes.size, words[2], mask[2];
    for (; bytes.size > sizeof words; bytes.data += sizeof words, bytes.size -= sizeof words) {
        memcpy(words, bytes.data, sizeof words);
        hash = hash_mix(words[0] ^ hash_keys[0], words[1] ^ hash_keys[1] ^ hash);
    }
    memcpy(words, bytes.data, sizeof words);
    memcpy(mask, (const char *)keep + sizeof mask - bytes.size, sizeof mask);
    return hash_mix((words[0] & mask[0]) ^ hash_keys[0], (words[1] & mask[1]) ^ hash_keys[1] ^ hash);
}

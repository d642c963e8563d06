#include "core/base/hash.h"

#include <sys/random.h>
#include <time.h>
#include <unistd.h>

#define XXH_INLINE_ALL
#include <xxhash.h>

uint64_t hash_keys[2];

__attribute__((constructor)) static void choose_keys(void) {
    hash_keys[0] = hash_random();
    hash_keys[1] = hash_random();
}

uint64_t hash_stable(struct span bytes) {
    return XXH3_64bits(bytes.data, bytes.size);
}

uint64_t hash_keyed(struct span bytes) {
    return XXH3_64bits_withSeed(bytes.data, bytes.size, hash_keys[0]);
}

uint64_t hash_random(void) {
    uint64_t value;
    if (getrandom(&value, sizeof value, GRND_NONBLOCK) == sizeof value)
        return value;
    /* Early in boot the kernel has no entropy yet, and a log collector must not wait for it. */
    struct timespec now[2];
    clock_gettime(CLOCK_REALTIME, &now[0]);
    clock_gettime(CLOCK_MONOTONIC, &now[1]);
    return XXH3_64bits_withSeed(now, sizeof now, (uint64_t)getpid());
}

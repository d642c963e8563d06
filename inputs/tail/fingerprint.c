#include "inputs/tail/fingerprint.h"

#include "core/hash.h"

struct fingerprint fingerprint_of(struct span bytes, uint64_t offset) {
    return (struct fingerprint){ offset, bytes.size, bytes.size ? hash_stable(bytes) : 0 };
}

int fingerprint_take(struct content *content, uint64_t offset, struct fingerprint *out) {
    char bytes[FINGERPRINT_SIZE];
    int got = content_read(content, offset, bytes, sizeof bytes);
    if (got >= 0)
        *out = fingerprint_of((struct span){ bytes, (size_t)got }, offset);
    return MIN(got, 0);
}

int fingerprint_check(const struct fingerprint *print, struct content *content) {
    char bytes[FINGERPRINT_SIZE];
    int got = content_read(content, print->offset, bytes, print->size);
    return got < 0 ? got
                   : (uint64_t)got == print->size &&
                         fingerprint_of((struct span){ bytes, (size_t)got }, 0).hash == print->hash;
}

/* A target defines fuzz(), and calls CHECK for what must hold whatever the bytes are. */
#pragma once

#include <stdint.h>

#include "core/base/buffer.h"

#define CHECK(condition) ((condition) ? (void)0 : abort())

static void fuzz(struct span input);

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) { /* NOLINT(misc-definitions-in-headers) */
    fuzz((struct span){ (const char *)data, size });
    return 0;
}

/* Takes the first byte, for a target's own choices. */
static inline unsigned take_choice(struct span *input) {
    unsigned choice = (unsigned char)span_at(*input, 0);
    *input = span_skip(*input, 1);
    return choice;
}

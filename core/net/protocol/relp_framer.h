/*
 * Splits a RELP stream into frames. A frame is "NUMBER COMMAND LENGTH", a space and the data unless there is none, and
 * a line feed. A framer does no I/O, and belongs to the thread of its connection. An emitted frame lasts only for that
 * call of `emit`.
 */
#pragma once

#include "core/base/buffer.h"

#define RELP_COMMAND_MAX_SIZE 32

struct relp_frame {
    uint32_t number;
    struct span command, data;
    bool truncated;
};

enum relp_part { RELP_NUMBER, RELP_COMMAND, RELP_LENGTH, RELP_DATA, RELP_TRAILER };

/* Set `max_size`, `emit` and `context`; the rest starts zeroed. The owner frees `data`. */
struct relp_framer {
    size_t max_size;
    void (*emit)(void *context, const struct relp_frame *frame);
    void *context;

    enum relp_part part;
    size_t taken; /* bytes of the part at hand */
    uint32_t number, length;
    char command[RELP_COMMAND_MAX_SIZE];
    size_t command_size;
    struct buffer data;
};

/* False if the bytes are not RELP; the frames before the fault have been emitted. */
bool relp_framer_feed(struct relp_framer *framer, struct span bytes);

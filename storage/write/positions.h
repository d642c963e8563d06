/*
 * A table of the latest position of every source: a key, and bytes that only the source's input understands. The table
 * owns copies of both, and belongs to one thread. A zeroed table is empty.
 */
#pragma once

#include "core/base/intern.h"
#include "core/base/wire.h"
#include "core/record/batch.h"

struct position_state {
    struct buffer state; /* empty once forgotten */
    bool changed;
};

struct positions {
    struct intern keys;
    VECTOR(struct position_state) states; /* by key */
    VECTOR(uint32_t) changed;
    size_t forgettings;
};

void positions_set(struct positions *positions, struct position position);
/* Marks every position as unchanged. */
void positions_settle(struct positions *positions);
/* Appends the positions that have changed, as pairs of key and state, and marks them as unchanged. */
void positions_put_changes(struct positions *positions, struct buffer *out);
/* Appends every position, as pairs of key and state. */
void positions_put_all(const struct positions *positions, struct buffer *out);
/* Sets the positions that positions_put_changes or positions_put_all has written, and marks all as unchanged. */
void positions_apply(struct positions *positions, struct span encoded);
/* Adds the positions whose keys start with `prefix` to a batch. */
void positions_copy(const struct positions *positions, struct span prefix, struct batch *out);
void positions_free(struct positions *positions);

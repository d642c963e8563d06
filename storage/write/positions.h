/* The latest position of every source. A zeroed table is empty. */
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
/* From here on nothing counts as changed. */
void positions_settle(struct positions *positions);
/* Appends those that changed since the last call, as pairs of key and state. */
void positions_put_changes(struct positions *positions, struct buffer *out);
/* Appends all of them in the same form. */
void positions_put_all(const struct positions *positions, struct buffer *out);
/* Sets what those two wrote. Afterwards nothing counts as changed. */
void positions_apply(struct positions *positions, struct span encoded);
/* Adds those whose keys start with `prefix` to a batch. */
void positions_copy(const struct positions *positions, struct span prefix, struct batch *out);
void positions_free(struct positions *positions);

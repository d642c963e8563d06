/*
 * Makes the field names of one record unique and short enough, for a destination that takes each name only once. The
 * names are part of a kind's state, which the sending thread uses.
 */
#pragma once

#include "core/base/intern.h"

#define FIELD_NAME_MAX_SIZE 255

/* Starts zeroed. */
struct field_names {
    struct intern taken;
    struct buffer name; /* The caller puts the name that it would like here. */
};

static inline void field_names_reset(struct field_names *names) {
    intern_reset(&names->taken, 0);
}

/* Appends `name` as the key of a JSON member. A name that is taken gets a number. */
void field_names_append_key(struct field_names *names, struct buffer *out);
void field_names_free(struct field_names *names);

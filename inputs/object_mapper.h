/* Makes records of JSON objects: one member is the message, one the time, and the others are attributes. */
#pragma once

#include "inputs/decoding.h"

/* Set the first group; the rest starts zeroed. Each list of keys has a comma after every key. */
struct object_mapper {
    struct decoding *decoding;
    struct span message_keys; /* the earliest that is present wins */
    struct span time_keys, ignored_keys;

    struct buffer path, attrs, scratch;
};

/*
 * Nested keys are joined with dots, and every value becomes a string. An object without a message is its own message.
 * `object` has been scanned, and is copied from.
 */
struct record *object_mapper_add(struct object_mapper *mapper, struct span object);
void object_mapper_free(struct object_mapper *mapper);

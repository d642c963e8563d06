/*
 * Makes records of JSON objects: one member is the message, one the time, and the others are attributes. A decoder owns
 * its mapper, and uses it on the thread that decodes.
 */
#pragma once

#include "inputs/decoding.h"

/* The owner sets `decoding` and the lists of keys; the rest starts zeroed. A list has a comma after every key. */
struct object_mapper {
    struct decoding *decoding;
    struct span message_keys; /* of the keys that an object has, the first in this list wins */
    struct span time_keys, ignored_keys;

    struct buffer path, attrs, scratch;
};

/*
 * Adds a record to the decoding's batch. Nested keys are joined with dots, and every value becomes a string. An object
 * without a message is its own message. `object` must be valid JSON, and the record does not point into it.
 */
struct record *object_mapper_add(struct object_mapper *mapper, struct span object);
void object_mapper_free(struct object_mapper *mapper);

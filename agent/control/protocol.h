/*
 * How commands and API requests ask a running agent, over a unix socket in its data directory. A message is a 32-bit
 * size, a type byte and that many bytes. Anyone who may read the data may ask; only the agent's own user and root may
 * change it.
 */
#pragma once

#include <sys/un.h>

#include "core/base/wire.h"
#include "core/record/batch.h"

#define CONTROL_SOCKET "control.sock"
/* In the answer to a reload, this stands before each warning about the configuration. */
#define CONTROL_WARNING_MARK "\nwarning: "
#define CONTROL_HEADER_SIZE 5
#define CONTROL_MAX_SIZE (128 * MIB)
#define CONTROL_MAX_FILES 250

enum control_type {
    /* Requests that only read. */
    CONTROL_STATUS = 's',        /* done, with engine_describe's JSON */
    CONTROL_MEMORY_STORES = 'm', /* files, as often as needed, then done */
    /* Requests that write. */
    CONTROL_SEAL = 'S',         /* done, once all before it is sealed */
    CONTROL_REINDEX = 'X',      /* done */
    CONTROL_RELOAD = 'L',       /* done, with what has changed */
    CONTROL_BEGIN_IMPORT = 'I', /* has the store's name or nothing; done, with max_record_size as a varint */
    CONTROL_RECORDS = 'R',      /* has a batch; no answer */
    /* Answers. */
    CONTROL_DONE = 'd',
    CONTROL_FAILED = 'f', /* has an errno as a varint, and a message */
    CONTROL_FILES =
        'F', /* has a store's name and its files' names, each ending in NUL; their descriptors come with it */
};

void control_put(struct buffer *out, enum control_type type, struct span payload);
/* The socket's address by way of an open directory, since a path may be too long for one. */
struct sockaddr_un control_address(int directory);

void control_put_batch(struct buffer *out, const struct batch *batch);
/* NULL if the bytes are malformed. */
struct batch *control_get_batch(struct span bytes);

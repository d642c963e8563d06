/*
 * The control protocol, by which commands and API requests ask a running agent over a unix socket in its data
 * directory. A message is a 32-bit size, a type byte and a payload of that size. Anyone who may read the data may send
 * the requests that only read, whose types are lowercase; only the agent's own user and root may send the others. The
 * functions here only encode and decode, on any thread.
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
    /* Requests that only read. "Done" and "files" stand for the answers below. */
    CONTROL_STATUS = 's',        /* answer: done, with engine_describe's JSON */
    CONTROL_MEMORY_STORES = 'm', /* answer: any number of files, then done */
    /* Requests that write. */
    CONTROL_SEAL = 'S',         /* answer: done, once all earlier records are sealed */
    CONTROL_REINDEX = 'X',      /* answer: done */
    CONTROL_RELOAD = 'L',       /* answer: done, with the list of changes */
    CONTROL_BEGIN_IMPORT = 'I', /* carries a store's name or nothing; answer: done, with max_record_size as a varint */
    CONTROL_RECORDS = 'R',      /* carries a batch; no answer unless it fails */
    /* Answers. */
    CONTROL_DONE = 'd',
    CONTROL_FAILED = 'f', /* carries an errno as a varint, and a message */
    /* Carries a store's name and its files' names, each ending in NUL. The files' descriptors come with it. */
    CONTROL_FILES = 'F',
};

void control_put(struct buffer *out, enum control_type type, struct span payload);
/* Returns the socket's address by way of an open directory, since the directory's path may not fit in an address. */
struct sockaddr_un control_address(int directory);

void control_put_batch(struct buffer *out, const struct batch *batch);
/* Returns a new batch with a copy of the bytes, or NULL if they are malformed. */
struct batch *control_get_batch(struct span bytes);

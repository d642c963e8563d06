/*
 * Writes the records of one or more chunks as one sealed chunk. Sealing does this with one active chunk, on the
 * maintenance thread, and merging with several sealed ones, on the merge thread. The job borrows all that it points to.
 */
#pragma once

#include <stdatomic.h>

#include "storage/chunk/chunk_reader.h"

struct chunk_rewrite {
    struct volume *volume;
    const struct chunk_id *sources;
    size_t source_count;
    enum chunk_state source_state;
    struct chunk_id target;
    enum codec_effort effort;
    bool compacts; /* otherwise blocks that are already compressed are copied as they are */
    const string_list *indexed_fields;
    const atomic_bool *cancelled; /* may be NULL */

    uint64_t damaged; /* result: how many damaged stretches were left out */
};

/* Leaves the target synced, in the state CHUNK_PARTIAL; after a failure, leaves nothing. */
int chunk_rewrite(struct chunk_rewrite *job, struct error *error);

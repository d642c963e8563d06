/*
 * Finds the records that an output has sent and that have come back to its store, so that they do not circulate for
 * ever. Such a record carries the ref of the original as an attribute. A format without refs is guarded only where the
 * configuration shows that the output sends straight to one of the agent's own inputs.
 *
 * A backlog owns the loop guard, and uses it on the output's thread.
 */
#pragma once

#include "core/base/intern.h"
#include "core/record/record.h"
#include "outputs/config.h"
#include "storage/chunk/data_dir.h"
#include "storage/chunk/store.h"

/* The owner sets `config`, `dir` and `store`; the rest starts zeroed. */
struct loop_guard {
    const struct output_config *config;
    const struct data_dir *dir;
    struct store *store;

    /* The chunks that one run of an agent writes to one store share the random half of their ids. */
    struct intern runs;
    VECTOR(bool) is_own; /* for each run, whether it wrote to this store */
    struct chunk_id last_origin;
};

/* Whether the record has come back and must not be sent. `origin` is the chunk that it was first written to. */
bool loop_guard_catches(struct loop_guard *guard, const struct record *record, const struct chunk_id *origin);
void loop_guard_free(struct loop_guard *guard);

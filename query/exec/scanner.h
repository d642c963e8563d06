/*
 * Decodes the blocks of a plan step and copies the matching records into a result, decoding no more of each block than
 * it must. Each THREAD_SCAN helper has a scanner of its own, and so has the search's thread. A scanner only reads the
 * query and the step.
 */
#pragma once

#include "query/exec/planner.h"
#include "storage/block/block_decoder.h"

/* What the consumer of a search needs of each record. */
struct scan_needs {
    unsigned texts;  /* a bit for each enum block_text */
    bool only_tally; /* a tally is enough: the number of matches of each level */
};

struct scan_result {
    struct block records;
    uint64_t tally[LEVEL_COUNT];
    uint64_t blocks_rendered, regex_gave_up, records_lost;
};

/* Working memory for one thread. Starts zeroed. */
struct scanner {
    struct block_decoder *decoder;
    struct chunk_window window;
    struct filter_scratch scratch;
    struct buffer verdicts;
};

void scanner_run(struct scanner *scanner, const struct query *query, struct scan_needs needs,
                 const struct plan_step *step, struct scan_result *out);
void scanner_free(struct scanner *scanner);

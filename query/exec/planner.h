/*
 * Walks over one store's chunks and yields the blocks that a search has to decode, in order and only as far as they
 * are asked for. The writer may seal, merge and expire chunks meanwhile: when a chunk has gone, the store is listed
 * again and the walk goes on from the serial that it had reached. For one thread.
 */
#pragma once

#include "query/exec/block_pruner.h"
#include "query/plan/query.h"

/* What a search did and what it could not do. */
struct search_report {
    uint64_t chunks, chunks_skipped;
    uint64_t blocks, blocks_skipped[PRUNER_STEP_COUNT], blocks_read, blocks_rendered;
    uint64_t regex_gave_up;
    uint64_t damaged;
    string_list warnings; /* the first few */
};

__attribute__((format(printf, 2, 3))) void search_report_damage(struct search_report *report, const char *format, ...);

struct shared_chunk {
    struct chunk_reader reader;
    size_t users;
    uint64_t listed_in; /* the walk in which its frames were last brought up to date */
};

void shared_chunk_release(struct shared_chunk *chunk);

struct planned_block {
    struct frame frame;
    enum verdict verdict;
};

/* One large block, or a run of small ones. */
struct plan_step {
    struct shared_chunk *chunk;
    VECTOR(struct planned_block) blocks; /* in the order of the file */
    struct serial_range serials;         /* the records of those blocks that count */
};

/* Lets a search's consumer pass over chunks and blocks for reasons of its own, which may change as it goes. */
struct search_guide {
    bool (*wants)(void *context, const struct summary *summary); /* may be NULL */
    void *context;
};

struct planner_settings {
    const char *store;
    struct volume *volume;
    struct index *index; /* may be NULL */
    const struct query *query;
    struct search_report *report;
    struct search_guide guide;
};

struct planner;

struct planner *planner_new(const struct planner_settings *settings);
void planner_free(struct planner *planner);
/* For a store in the agent's memory, whose files have been fetched anew. */
void planner_set_volume(struct planner *planner, struct volume *volume);
/* Starts a walk over these serials. With `only_committed`, blocks that no commit follows yet are left out. */
int planner_begin(struct planner *planner, struct serial_range serials, bool only_committed, struct error *error);
/* The newest serial that the store had when the walk began. */
uint64_t planner_last_serial(const struct planner *planner);
/* Returns 1 and fills `out`, whose chunk the caller releases; 0 at the end; or a negative errno. */
int planner_next(struct planner *planner, struct plan_step *out, struct error *error);

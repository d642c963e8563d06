/*
 * A planner walks over one store's chunks and yields the blocks that a search has to decode. It yields them in order, a
 * plan step at a time, and only as far as it is asked. The agent may seal, merge and delete chunks meanwhile. When a
 * chunk has gone, the planner lists the store again and goes on from the serial that it had reached.
 *
 * A search owns a planner for each store, and calls it only on its own thread. All that the settings point to must
 * outlive the planner.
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
    string_list warnings; /* the messages for the first few cases of damage */
};

__attribute__((format(printf, 2, 3))) void search_report_damage(struct search_report *report, const char *format, ...);

/*
 * An open chunk that the planner and its plan steps share. Scan helpers read from it, but only the search's thread
 * changes `users`, so that count needs no lock.
 */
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

/* A plan step is the unit of work for a scan: one large block, or a run of small ones from the same chunk. */
struct plan_step {
    struct shared_chunk *chunk;
    VECTOR(struct planned_block) blocks; /* in the order of the file */
    struct serial_range serials;         /* records outside this range are left out */
};

/* Lets the consumer of a search skip chunks and blocks for reasons of its own, which may change during the search. */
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
/* Replaces the volume, as is needed when the files of a memory store have been fetched from the agent again. */
void planner_set_volume(struct planner *planner, struct volume *volume);
/* Starts a walk over these serials. With `only_committed`, blocks that no commit follows yet are left out. */
int planner_begin(struct planner *planner, struct serial_range serials, bool only_committed, struct error *error);
/* The newest serial that the store had when the walk began. */
uint64_t planner_last_serial(const struct planner *planner);
/* Returns 1 and fills `out`, whose chunk the caller releases; 0 at the end; or a negative errno. */
int planner_next(struct planner *planner, struct plan_step *out, struct error *error);

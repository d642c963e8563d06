/*
 * An answer is one run of a whole query, and is where a command or an API request enters query/exec. It searches the
 * stores (search.h), adds any records around the matches (context.h), pushes the hits through the query's pipeline, and
 * gives the resulting rows to `emit`.
 *
 * The query and the scope must outlive the answer. An answer runs, and calls `emit`, on a command's main thread or on a
 * request's THREAD_QUERY. Another thread may free it once that work has ended.
 */
#pragma once

#include "query/exec/search_scope.h"

struct answer_settings {
    struct query *query;
    struct search_scope scope;
    unsigned texts; /* what `emit` needs of a record: a bit for each enum block_text */
    /* Receives each result. A negative errno stops the answer, and is returned to its caller unchanged. */
    int (*emit)(void *context, const struct hit *row);
    void *context;
};

struct answer;

/* Adds a last stage to the query's pipeline, so a query can be answered only once. */
struct answer *answer_new(const struct answer_settings *settings);
void answer_free(struct answer *answer);

/* Feeds the matches up to `visible_serial` to the pipes. To follow the stores, call it again with a later serial. */
int answer_run(struct answer *answer, uint64_t visible_serial, struct error *error);
/* Emits the rows that the pipes have held back. The answer cannot be run after this. */
int answer_finish(struct answer *answer, struct error *error);
/*
 * Adds notices where a native query probably does not mean what was intended (advice.h). Call it once: when the answer
 * is finished, or before it begins to follow the stores.
 */
void answer_advise(struct answer *answer, uint64_t visible_serial);
/* Whether a limit has been reached, so that no more results can come. */
bool answer_is_done(const struct answer *answer);

const struct search_report *answer_report(const struct answer *answer);
/* How many records the search has handed to the pipes. */
uint64_t answer_matched(const struct answer *answer);
/* Takes the next notice about damage, a limit, an approximation or a doubt. Returns NULL if there is none for now. */
const char *answer_take_notice(struct answer *answer);

/* Names the part of the query that keeps it from following the stores, or returns NULL if it can follow them. */
const char *answer_obstacle_to_following(const struct query *query);

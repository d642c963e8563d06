/* Runs a whole query: its search, with any context, and its pipes. */
#pragma once

#include "query/exec/search_scope.h"

struct answer_settings {
    struct query *query;
    struct search_scope scope;
    unsigned texts; /* what `emit` needs of a record */
    /* A negative errno stops it, and is returned as it is. */
    int (*emit)(void *context, const struct hit *row);
    void *context;
};

struct answer;

/* A query can be answered once. */
struct answer *answer_new(const struct answer_settings *settings);
void answer_free(struct answer *answer);

/* Takes in what matches up to `visible_serial`. To follow the stores, call it again with later ones. */
int answer_run(struct answer *answer, uint64_t visible_serial, struct error *error);
/* Emits what the pipes have held back. */
int answer_finish(struct answer *answer, struct error *error);
/* Whether a limit has been reached, so that no more can come. */
bool answer_is_done(const struct answer *answer);

const struct search_report *answer_report(const struct answer *answer);
/* How many records the search has handed to the pipes. */
uint64_t answer_matched(const struct answer *answer);
/* Takes the next thing to be said about damage, a limit or an approximation; NULL if there is none for now. */
const char *answer_take_notice(struct answer *answer);

/* NULL, or what in the query waits for the end, so that it cannot follow the stores. */
const char *answer_obstacle_to_following(const struct query *query);

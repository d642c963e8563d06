/* A data directory opened for searching, by a command or by a request. For one thread. */
#pragma once

#include "agent/config/config.h"
#include "query/exec/answer.h"

/* Starts zeroed. */
struct reading {
    struct data_dir dir;
    struct index *index; /* may be NULL */
    struct query query;  /* the caller compiles it */
    const struct config *config;
    bool has_checked_names;
};

/* `config` is borrowed, for the names of stores that have not been made yet; it may be NULL. Close it either way. */
int reading_open(struct reading *reading, const char *data_dir, const struct config *config, struct error *error);
/* For answering the reading's query. A store that it names and that does not exist is -EINVAL. */
struct corpus reading_corpus(struct reading *reading);
/* Makes the query start with the last `count` matches that there are up to `visible_serial`. */
int reading_skip_to_recent(struct reading *reading, uint64_t count, uint64_t visible_serial, struct error *error);
void reading_close(struct reading *reading);

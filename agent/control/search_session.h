/* A data directory opened for searching, by a command or by a request. For one thread. */
#pragma once

#include "agent/config/settings.h"
#include "query/exec/answer.h"

/* Starts zeroed. */
struct search_session {
    struct data_dir dir;
    struct index *index; /* may be NULL */
    struct query query;  /* the caller compiles it */
    const struct config *config;
    bool has_checked_names;
};

/* `config` is borrowed, for the names of stores that have not been made yet; it may be NULL. Close it either way. */
int search_session_open(struct search_session *session, const char *data_dir, const struct config *config,
                        struct error *error);
/* For answering the reading's query. A store that it names and that does not exist is -EINVAL. */
struct search_scope search_session_scope(struct search_session *session);
/* Makes the query start with the last `count` matches that there are up to `visible_serial`. */
int search_session_skip_to_recent(struct search_session *session, uint64_t count, uint64_t visible_serial,
                                  struct error *error);
void search_session_close(struct search_session *session);

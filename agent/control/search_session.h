/*
 * A data directory opened for one search, by a command or by an API request. The session owns the directory, the index,
 * the zone and the query, and supplies the search with the stores on disk and in the agent's memory. It blocks, and
 * belongs to one thread: a command's main thread, or a request's thread.
 */
#pragma once

#include "agent/config/settings.h"
#include "query/exec/answer.h"

/* Starts zeroed. */
struct search_session {
    struct data_dir dir;
    struct index *index; /* NULL if the search has to do without an index */
    struct query query;  /* the caller compiles it */
    struct zone *zone;   /* NULL unless the reader's zone governs bins and the times that are shown */
    const struct config *config;
    bool has_checked_names;
};

/*
 * Makes `name` the zone of the times that this thread reads from now on, and of the query's bins. Call it before the
 * query is compiled. NULL is the host's zone. Returns false if there is no such zone.
 */
bool search_session_set_zone(struct search_session *session, const char *name);
/*
 * `config` may be NULL, and otherwise must outlive the session; it gives the names of stores that have not been made
 * yet. Close the session even after a failure.
 */
int search_session_open(struct search_session *session, const char *data_dir, const struct config *config,
                        struct error *error);
/*
 * Returns the scope in which to run the session's query. The search fails with -EINVAL if the query names a store that
 * does not exist.
 */
struct search_scope search_session_scope(struct search_session *session);
/* Makes the query start with the last `count` matches that there are up to `visible_serial`. */
int search_session_skip_to_recent(struct search_session *session, uint64_t count, uint64_t visible_serial,
                                  struct error *error);
void search_session_close(struct search_session *session);

/* What a command that searches has open: its query, the configuration and the data directory. */
#pragma once

#include "agent/config/config.h"
#include "query/search.h"

/* Starts zeroed. */
struct reading {
    struct config config;
    struct data_dir dir;
    struct index *index; /* may be NULL */
    struct query query;
    struct error error;
};

/* The query is `words` with spaces between them. -EINVAL means a wrong call. Close it either way. */
int reading_open(struct reading *reading, const struct config_request *request, char *const *words, size_t count);
/* Gives the search the stores that the query selects, as they are now, and runs it. */
int reading_search(struct reading *reading, struct search *search, uint64_t horizon, bool checks_names);
void reading_close(struct reading *reading);

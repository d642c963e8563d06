/* A data directory driven step by step from the test's own thread, with no writer or maintenance thread behind it. */
#pragma once

#include "query/exec/search.h"
#include "storage/maintain/sealed_chunks.h"

#define YARD_MAX_STORES 4

/* Fill in the stores' names and settings, then open it. */
struct yard {
    const char *names[YARD_MAX_STORES];
    struct store_config settings[YARD_MAX_STORES];

    struct data_dir dir;
    struct committer committer;
    struct sealed_chunks shelves[YARD_MAX_STORES];
    size_t store_count;
    struct index *index;
    struct error error;
};

/* Each returns a negative errno on failure, and all but the first can then be called again. */
int yard_open(struct yard *yard, const char *path);
/* Seals the finished chunks, applies retention and updates the index. */
int yard_tend(struct yard *yard);
/* Merges whatever would be merged in time. */
int yard_merge(struct yard *yard);
/* Writes nothing more, as if the process had died. */
void yard_close(struct yard *yard);

struct findings {
    struct block records;
    struct search_report report;
};

/* Searches as another process would. */
void yard_search(const char *path, const char *query, bool uses_index, struct findings *out);
void findings_free(struct findings *findings);
#define SCOPED_FINDINGS SCOPED(findings_free)

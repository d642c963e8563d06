/*
 * A pipeline is the pipes of a query, as a chain of stages that hand rows on one at a time. Both languages build one
 * with the functions of query/pipes/pipes.h. Rows start as records. From the first pipe that names its columns, such as
 * `stats` or `fields`, they are the rows of a table, and their values are called cells.
 *
 * A query owns its pipeline, and the pipeline owns its stages, getters and expressions. A pipeline is built, then rows
 * are pushed into its first stage, and then it is finished, once. It has no lock: it runs on the thread that answers
 * the query, and other threads may only ask whether it was cancelled.
 */
#pragma once

#include "core/base/arena.h"
#include "core/base/error.h"
#include "core/base/vector.h"
#include "query/pipes/hit.h"
#include "query/pipes/value.h"
#include "storage/block/summary.h"

#define PIPELINE_MAX_PIPES 20
/* What a stage returns for a row once it needs no more. */
#define PIPE_ENOUGH 1
#define PIPE_REGEX_NOTICE \
    "a regular expression reached its limit of work on some records, which count as no match; make it simpler"

struct pipeline;
struct zone;

/* `push` and `finish` may fail with a negative errno, and then leave any message in the pipeline's `error`. */
struct stage {
    int (*push)(struct stage *stage, const struct hit *row);
    /* Only a stage that holds rows back has this function, which hands them on after the last row. */
    int (*finish)(struct stage *stage);
    void (*free)(struct stage *stage); /* optional: frees what the stage points to */
    struct stage *next;
    struct pipeline *pipeline;
};

struct pipeline {
    enum dialect dialect;
    size_t memory_limit;          /* for each stage */
    bool may_spill;               /* a sort may use a temporary file */
    const _Atomic int *cancelled; /* may be NULL */
    const struct zone *zone;      /* borrowed; bins of time follow its clocks, or UTC if it is NULL */

    /* These describe the rows that leave the last stage so far. */
    bool is_table;
    string_list columns;    /* a table's columns; for records, the fields that pipes have set */
    string_list keys;       /* the columns that the others are grouped by */
    const char *bin_column; /* a key whose values are bins, or NULL */
    int64_t bin;            /* the width of those bins, if they are bins of time */
    bool is_in_bin_order;   /* no pipe has sorted or filtered the rows since they were grouped */

    /* What the stages need of the search. */
    unsigned texts;
    string_list fields_read; /* the fields of stored records that the pipes name */
    bool takes_tallies;
    bool holds_back;
    struct time_range window; /* only records whose `time` is in it can still make a difference; it shrinks */

    size_t text_size; /* the bytes that all assignments and expressions hold for one row */
    struct stage *first, *last;
    bool is_finished;
    struct arena arena;
    VECTOR(struct buffer *) buffers;
    string_list notices; /* about limits that were reached and figures that are approximate */
    /* The latest notice that `memory_limit`, or any other limit, has cost rows or exactness. NULL if there is none. */
    const char *memory_shortfall, *other_shortfall;
    struct error error;
};

void pipeline_init(struct pipeline *pipeline, enum dialect dialect);
void pipeline_free(struct pipeline *pipeline);

/* These return zeroed memory that is aligned for any type, and empty buffers. The pipeline owns both. */
void *pipeline_alloc(struct pipeline *pipeline, size_t size);
struct buffer *pipeline_buffers(struct pipeline *pipeline, size_t count);
/* Appends a stage of `size` bytes, which starts with `functions` and is otherwise zeroed. */
void *pipeline_add(struct pipeline *pipeline, size_t size, struct stage functions);

/* From here on the rows are a table's, with no columns so far. */
void pipeline_begin_table(struct pipeline *pipeline);
/* Returns the name as the rows will have it, which lasts as long as the pipeline. */
struct span pipeline_add_column(struct pipeline *pipeline, struct span name, bool is_key);
void pipeline_drop_column(struct pipeline *pipeline, struct span name);
/* Returns the column's name as the pipeline spells it, or NULL. Only in LogsQL does case matter. */
const char *pipeline_find_column(const struct pipeline *pipeline, struct span name);

/* Adds a name to `fields_read`. */
void pipeline_note_field(struct pipeline *pipeline, struct span name);

/* After a notice of a limit, the answer is not the exact one. */
enum notice_kind { NOTICE_REMARK, NOTICE_MEMORY_LIMIT, NOTICE_LIMIT };

/* Adds a notice for the user, unless one with the same text is there already. */
__attribute__((format(printf, 3, 4))) void pipeline_notice(struct pipeline *pipeline, enum notice_kind kind,
                                                           const char *format, ...);

/* Returns 0, or the negative errno that the pipeline was cancelled with. Any thread may ask. */
static inline int pipeline_cancelled(const struct pipeline *pipeline) {
    return pipeline->cancelled ? *pipeline->cancelled : 0;
}

static inline int stage_hand_on(struct stage *stage, const struct hit *row) {
    int status = pipeline_cancelled(stage->pipeline);
    return status ? status : stage->next->push(stage->next, row);
}

/* Hands on a table's row. Cells named `level`, `time` and `message` serve as the record's own, for filters. */
int stage_hand_on_cells(struct stage *stage, struct span cells);
/* Copies a cell that stands for a record's level, time or message into `record`, where filters look for it. */
void pipeline_adopt_cell(const struct pipeline *pipeline, const struct attr *cell, struct record *record);
/* Makes each stage hand on the rows that it has held back. No row may be pushed after this. */
int pipeline_finish(struct pipeline *pipeline);

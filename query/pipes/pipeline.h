/*
 * The pipes of a query: stages that hand rows on, one at a time. Both languages build one with the functions of
 * query/pipes/pipes.h. Rows start as records, and become a table's at the first pipe that names its columns. A pipeline
 * runs once, on one thread.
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

/* Each function may fail with a negative errno, and a message in the pipeline's `error`. */
struct stage {
    int (*push)(struct stage *stage, const struct hit *row);
    /* For one that holds rows back: hands them on, and frees them. */
    int (*finish)(struct stage *stage);
    void (*free)(struct stage *stage); /* optional: what it points to */
    struct stage *next;
    struct pipeline *pipeline;
};

struct pipeline {
    enum dialect dialect;
    size_t memory_limit;          /* for each stage */
    bool may_spill;               /* a sort may use a temporary file */
    const _Atomic int *cancelled; /* may be NULL */

    /* The rows after the stages so far. */
    bool is_table;
    string_list columns;    /* of a table; of records, the fields that pipes have set */
    string_list keys;       /* the columns that the others are grouped by */
    const char *bin_column; /* a key whose values are bins, or NULL */
    int64_t bin;            /* their width, if they are of time */
    bool is_in_bin_order;   /* no pipe has sorted or filtered them since */

    /* What the stages need of the search. */
    unsigned texts;
    bool takes_tallies;
    bool holds_back;
    struct time_range window; /* only records whose `time` is in it can still make a difference; it shrinks */

    size_t text_size; /* what assignments and expressions hold for one row, all together */
    struct stage *first, *last;
    struct arena arena;
    VECTOR(struct buffer *) buffers;
    string_list notices; /* about limits that were reached and figures that are approximate */
    /* The latest notice of a limit that has cost rows or exactness, or NULL: of `memory_limit`, and of any other. */
    const char *memory_shortfall, *other_shortfall;
    struct error error;
};

void pipeline_init(struct pipeline *pipeline, enum dialect dialect);
void pipeline_free(struct pipeline *pipeline);

/* Zeroed memory, aligned for anything, and empty buffers; they last as long as the pipeline. */
void *pipeline_alloc(struct pipeline *pipeline, size_t size);
struct buffer *pipeline_buffers(struct pipeline *pipeline, size_t count);
/* Appends a stage of `size` bytes that starts with these functions, and is zeroed after them. */
void *pipeline_add(struct pipeline *pipeline, size_t size, struct stage functions);

/* From here on the rows are a table's, with no columns so far. */
void pipeline_begin_table(struct pipeline *pipeline);
/* Returns the name as the rows will have it, which lasts as long as the pipeline. */
struct span pipeline_add_column(struct pipeline *pipeline, struct span name, bool is_key);
void pipeline_drop_column(struct pipeline *pipeline, struct span name);
/* As it is spelled there, or NULL. Only LogsQL minds case. */
const char *pipeline_find_column(const struct pipeline *pipeline, struct span name);

/* After a notice of a limit, the answer is not the exact one. */
enum notice_kind { NOTICE_REMARK, NOTICE_MEMORY_LIMIT, NOTICE_LIMIT };

/* Each text is kept once. */
__attribute__((format(printf, 3, 4))) void pipeline_notice(struct pipeline *pipeline, enum notice_kind kind,
                                                           const char *format, ...);

/* 0, or the negative errno that it was called off with. Any thread may ask. */
static inline int pipeline_cancelled(const struct pipeline *pipeline) {
    return pipeline->cancelled ? *pipeline->cancelled : 0;
}

static inline int stage_hand_on(struct stage *stage, const struct hit *row) {
    int status = pipeline_cancelled(stage->pipeline);
    return status ? status : stage->next->push(stage->next, row);
}

/* Hands on a table's row. Cells named `level`, `time` and `message` serve as the record's own, for filters. */
int stage_hand_on_cells(struct stage *stage, struct span cells);
/* The same for one cell that a pipe has set. */
void pipeline_adopt_cell(const struct pipeline *pipeline, const struct attr *cell, struct record *record);
/* Has each stage hand on what it holds. */
int pipeline_finish(struct pipeline *pipeline);

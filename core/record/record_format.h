/*
 * Prints a stored record as JSON, as a line for people, or as CSV. The functions append to a buffer that the caller
 * owns, and keep no state.
 */
#pragma once

#include "core/record/record.h"

/* Where a record is stored. */
struct record_place {
    struct span ref;
    const char *store;
};

struct zone;

struct text_style {
    bool is_terminal; /* the lines of a long record are shown as lines, indented; else as \n */
    bool has_colour;
    bool is_dim; /* the message is of less interest */
    /* Optional: the first part of a message, from an offset on, that is to stand out. */
    bool (*find_highlight)(void *highlighter, struct span message, size_t from, struct span *out);
    void *highlighter;
    const struct zone *zone; /* a line for people shows its time in this zone; NULL is UTC */
};

/* These three append a record without a final line feed. */
void record_append_raw(struct buffer *out, const struct record *record);
void record_append_text(struct buffer *out, const struct record *record, struct text_style style);
void record_append_csv(struct buffer *out, const struct record *record, const struct record_place *place,
                       struct text_style style);

/* Appends the record's members to a JSON object that is open. */
void record_append_json_members(struct buffer *out, const struct record *record, const struct record_place *place);

#define RECORD_CSV_HEADER "ref,store,source_time,ingest_time,write_time,level,message,attrs"

/* Appends a cell, quoted where needed, and protected against being run as a spreadsheet formula. */
void csv_append_cell(struct buffer *out, struct span text, struct text_style style);

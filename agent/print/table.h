/* Text in aligned columns. A table keeps its own copy of each cell, escaped so that it cannot steer a terminal. */
#pragma once

#include "core/base/buffer.h"
#include "core/base/vector.h"

struct table_column {
    bool is_right_aligned;
    size_t width; /* never shrinks, so later rows line up with those already printed */
};

/* A zeroed table has no columns. */
struct table {
    string_list cells; /* row by row, the headings first */
    VECTOR(struct table_column) columns;
    size_t size; /* the bytes in `cells` */
    bool has_shown_headings;
};

/* The headings are separated by spaces; a ">" before one aligns its column to the right. */
struct table table_new(const char *headings);
void table_add_column(struct table *table, struct span heading, bool is_right_aligned);
void table_free(struct table *table);
#define SCOPED_TABLE SCOPED(table_free)

void table_add(struct table *table, struct span cell);
void table_replace(struct table *table, size_t rows_from_end, size_t column, struct span cell);
/* Appends the rows so far, and forgets them. */
void table_take_rows(struct table *table, bool has_colour, struct buffer *out);
/* Appends an empty line and the table, unless it has no rows. */
void table_append_section(struct table *table, struct buffer *out);

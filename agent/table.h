/* Text in aligned columns. What the cells hold cannot steer a terminal. */
#pragma once

#include "core/buffer.h"
#include "core/vector.h"

struct table {
    string_list cells; /* row by row, the headings first */
    VECTOR(bool) is_right_aligned;
};

/* The headings are separated by spaces; a ">" before one aligns its column to the right. */
struct table table_new(const char *headings);
void table_free(struct table *table);
#define SCOPED_TABLE SCOPED(table_free)

void table_add(struct table *table, struct span cell);
/* Appends an empty line and the table, unless it has no rows. */
void table_append_section(const struct table *table, struct buffer *out);

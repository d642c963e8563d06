/*
 * Lays a query's table out for a person: aligned, and on a terminal with a bar beside the first figure of each time
 * bin. A printer (printer.h) owns the table. The pipeline must outlive it.
 */
#pragma once

#include "agent/print/table.h"
#include "core/record/record_format.h"
#include "query/pipes/pipeline.h"

struct result_table {
    const struct pipeline *pipeline;
    struct text_style style;
    struct table table;
    bool is_chart;
    VECTOR(double) figures; /* for the bars of the rows that are held */
    double largest;
    int64_t next_bin; /* 0 before the first bin */
    uint64_t rows;
};

void result_table_init(struct result_table *result, const struct pipeline *pipeline, struct text_style style);
/* Adds a row. Rows are held back until there are enough to choose the columns' widths by. */
void result_table_add(struct result_table *result, const struct hit *row, struct buffer *out);
/* Appends the rows that are held back. A table of a single cell is printed as just that cell. */
void result_table_flush(struct result_table *result, bool is_end, struct buffer *out);
void result_table_free(struct result_table *result);

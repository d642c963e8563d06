#include "agent/print/result_table.h"

#include <math.h>

#include "core/text/number.h"
#include "core/text/time/civil.h"

#define HELD_ROWS 5000
#define HELD_SIZE (4 * MIB)
#define BAR_WIDTH 40
/* A longer stretch of bins without records is shown as one line. */
#define MAX_EMPTY_BINS 5

void result_table_init(struct result_table *result, const struct pipeline *pipeline, struct text_style style) {
    *result = (struct result_table){ pipeline, .style = style };
    result->is_chart = style.is_terminal && pipeline->bin_column &&
                       pipeline_find_column(pipeline, span_of(pipeline->bin_column)) &&
                       pipeline->columns.count > pipeline->keys.count;
    VECTOR_EACH (column, &pipeline->columns)
        table_add_column(&result->table, span_of(*column), false);
    if (result->is_chart)
        table_add_column(&result->table, SPAN(""), false);
}

static void add_cell(struct result_table *result, size_t column, const struct attr *cell) {
    SCOPED_BUFFER struct buffer text = { 0 };
    struct rational number;
    bool is_number = (cell->type == ATTR_INTEGER || cell->type == ATTR_DOUBLE) && number_parse(cell->value, &number);
    result->table.columns.items[column].is_right_aligned |= is_number;
    if (is_number && cell->type == ATTR_DOUBLE && result->style.is_terminal) {
        double shown = rational_to_double(number);
        buffer_format(&text, fabs(shown) >= 1 && fabs(shown) < 1e15 ? "%.3f" : "%.3g", shown);
    }
    if (result->style.zone && span_ends_with(cell->value, SPAN("Z"))) {
        struct value value = value_interpret(value_of_attr(cell), DIALECT_NATIVE);
        if (value.type == VALUE_TIME)
            civil_append_in_zone(&text, value.time, -1, result->style.zone);
    }
    table_add(&result->table, text.size ? buffer_span(&text) : cell->type == ATTR_EMPTY ? SPAN("-") : cell->value);
}

/* Bins without records have no rows, but a chart without them would mislead. */
static void add_empty_bins(struct result_table *result, const struct hit *row) {
    const struct pipeline *pipeline = result->pipeline;
    struct attr cell = hit_cell(row, span_of(pipeline->bin_column));
    struct value bin = value_interpret(value_of_attr(&cell), DIALECT_NATIVE);
    if (!pipeline->bin || pipeline->keys.count != 1 || bin.type != VALUE_TIME || !pipeline->is_in_bin_order)
        return;
    /* A bin in which the clocks change is longer or shorter than the others, so the count is rounded. */
    uint64_t width = (uint64_t)pipeline->bin,
             gap =
                 result->next_bin && bin.time > result->next_bin ? (uint64_t)bin.time - (uint64_t)result->next_bin : 0,
             empty = gap / width + (gap % width > width / 2);
    for (uint64_t i = 0; i < (empty > MAX_EMPTY_BINS ? 1 : empty); i++) {
        SCOPED_BUFFER struct buffer time = { 0 };
        if (empty > MAX_EMPTY_BINS)
            buffer_format(&time, "(%llu empty bins)", (unsigned long long)empty);
        else
            civil_append_in_zone(&time,
                                 zone_bin_start(pipeline->zone,
                                                (int64_t)((uint64_t)result->next_bin + i * width + width / 2),
                                                pipeline->bin),
                                 -1, pipeline->zone);
        VECTOR_EACH (column, &pipeline->columns)
            table_add(&result->table, strcmp(*column, pipeline->bin_column) ? SPAN("") : buffer_span(&time));
        table_add(&result->table, SPAN(""));
        VECTOR_PUSH(&result->figures, 0);
    }
    result->next_bin = bin.time < INT64_MAX - pipeline->bin ? bin.time + pipeline->bin : 0;
}

void result_table_add(struct result_table *result, const struct hit *row, struct buffer *out) {
    const struct pipeline *pipeline = result->pipeline;
    double figure = NAN;
    if (result->is_chart)
        add_empty_bins(result, row);
    for (size_t i = 0; i < pipeline->columns.count; i++) {
        struct attr cell = hit_cell(row, span_of(pipeline->columns.items[i]));
        add_cell(result, i, &cell);
        struct rational number;
        if (isnan(figure) && !string_list_has(&pipeline->keys, pipeline->columns.items[i]))
            figure = number_parse(cell.value, &number) ? rational_to_double(number) : 0;
    }
    if (result->is_chart) {
        table_add(&result->table, SPAN(""));
        VECTOR_PUSH(&result->figures, figure);
    }
    if (++result->rows % HELD_ROWS == 0 || result->table.size > HELD_SIZE)
        result_table_flush(result, false, out);
}

static void draw_bars(struct result_table *result) {
    static const char *const eighths[] = { "", "▏", "▎", "▍", "▌", "▋", "▊", "▉" };
    VECTOR_EACH (figure, &result->figures)
        result->largest = MAX(result->largest, *figure);
    for (size_t row = 0; row < result->figures.count; row++) {
        SCOPED_BUFFER struct buffer bar = { 0 };
        size_t size = result->figures.items[row] > 0
                          ? (size_t)MAX(result->figures.items[row] / result->largest * BAR_WIDTH * 8, 1)
                          : 0;
        for (size_t i = 0; i < size / 8; i++)
            buffer_append(&bar, SPAN("█"));
        buffer_append(&bar, span_of(eighths[size % 8]));
        table_replace(&result->table, result->figures.count - 1 - row, result->table.columns.count - 1,
                      buffer_span(&bar));
    }
    result->figures.count = 0;
}

void result_table_flush(struct result_table *result, bool is_end, struct buffer *out) {
    struct table *table = &result->table;
    draw_bars(result);
    if (is_end && result->rows == 1 && table->cells.count == 2 && table->columns.count == 1 &&
        !result->pipeline->keys.count && result->pipeline->holds_back)
        buffer_format(out, "%s\n", table->cells.items[1]);
    else if (result->rows)
        table_take_rows(table, result->style.has_colour, out);
}

void result_table_free(struct result_table *result) {
    table_free(&result->table);
    VECTOR_FREE(&result->figures);
}

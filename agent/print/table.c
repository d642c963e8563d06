#include "agent/print/table.h"

#include "core/base/utf8.h"

/* A cell that is wider than this sticks out, and does not widen its column. */
#define MAX_WIDTH 100

struct table table_new(const char *headings) {
    struct table table = { 0 };
    for (struct span rest = span_of(headings); rest.size;) {
        bool is_right_aligned = span_take(&rest, '>');
        table_add_column(&table, span_split(&rest, ' '), is_right_aligned);
    }
    return table;
}

void table_add_column(struct table *table, struct span heading, bool is_right_aligned) {
    VECTOR_PUSH(&table->columns, (struct table_column){ .is_right_aligned = is_right_aligned });
    table_add(table, heading);
}

void table_free(struct table *table) {
    string_list_free(&table->cells);
    VECTOR_FREE(&table->columns);
}

static char *printable(struct span cell) {
    SCOPED_BUFFER struct buffer text = { 0 };
    utf8_append_printable(&text, cell, false);
    for (size_t i = 0; i < text.size; i++)
        text.data[i] = (char)(text.data[i] == '\t' ? ' ' : text.data[i]);
    return memory_string(buffer_span(&text));
}

void table_add(struct table *table, struct span cell) {
    VECTOR_PUSH(&table->cells, printable(cell));
    table->size += cell.size;
}

void table_replace(struct table *table, size_t rows_from_end, size_t column, struct span cell) {
    char **place = &table->cells.items[table->cells.count - (rows_from_end + 1) * table->columns.count + column];
    free(*place);
    *place = printable(cell);
}

/* East Asian characters and emoji take two places. */
static size_t width_of(const char *text) {
    size_t width = 0;
    for (const unsigned char *at = (const unsigned char *)text; *at; at++)
        width += (*at & 0xc0) == 0x80 ? 0U : (*at >= 0xe3 && *at <= 0xed) || *at >= 0xf0 ? 2U : 1U;
    return width;
}

static void append_row(const struct table *table, char *const *cells, struct buffer *out) {
    size_t owed = 0; /* Spaces are written only before something, so that no line ends in them. */
    for (size_t i = 0; i < table->columns.count; i++) {
        const struct table_column *column = &table->columns.items[i];
        size_t padding = column->width - MIN(width_of(cells[i]), column->width);
        owed += column->is_right_aligned ? padding : 0;
        if (*cells[i])
            buffer_format(out, "%*s%s", (int)owed, "", cells[i]);
        owed = (*cells[i] ? 0 : owed) + (column->is_right_aligned ? 0 : padding) + 2;
    }
}

void table_take_rows(struct table *table, bool has_colour, struct buffer *out) {
    for (size_t i = 0; i < table->cells.count; i++) {
        struct table_column *column = &table->columns.items[i % table->columns.count];
        column->width = MAX(column->width, MIN(width_of(table->cells.items[i]), MAX_WIDTH));
    }
    for (size_t i = 0; i < table->cells.count; i += table->columns.count, table->has_shown_headings = true) {
        bool is_bold = has_colour && !table->has_shown_headings;
        buffer_append(out, is_bold ? SPAN("\x1b[1m") : SPAN(""));
        append_row(table, table->cells.items + i, out);
        buffer_append(out, is_bold ? SPAN("\x1b[0m\n") : SPAN("\n"));
    }
    string_list_free(&table->cells);
    table->size = 0;
}

void table_append_section(struct table *table, struct buffer *out) {
    if (table->cells.count == table->columns.count)
        return;
    buffer_push(out, '\n');
    table_take_rows(table, false, out);
}

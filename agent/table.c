#include "agent/table.h"

#include "core/utf8.h"

struct table table_new(const char *headings) {
    struct table table = { 0 };
    for (struct span rest = span_of(headings); rest.size;) {
        VECTOR_PUSH(&table.is_right_aligned, span_take(&rest, '>'));
        table_add(&table, span_split(&rest, ' '));
    }
    return table;
}

void table_free(struct table *table) {
    string_list_free(&table->cells);
    VECTOR_FREE(&table->is_right_aligned);
}

void table_add(struct table *table, struct span cell) {
    SCOPED_BUFFER struct buffer printable = { 0 };
    utf8_append_printable(&printable, cell, false);
    VECTOR_PUSH(&table->cells, memory_string(buffer_span(&printable)));
}

static size_t width_of(const char *text) {
    size_t width = 0;
    for (; *text; text++)
        width += (*text & 0xc0) != 0x80;
    return width;
}

void table_append_section(const struct table *table, struct buffer *out) {
    size_t columns = table->is_right_aligned.count;
    if (!columns || table->cells.count == columns)
        return;
    SCOPED_MEMORY size_t *widths = memory_zeroed(columns * sizeof *widths);
    for (size_t i = 0; i < table->cells.count; i++)
        widths[i % columns] = MAX(widths[i % columns], width_of(table->cells.items[i]));
    buffer_push(out, '\n');
    for (size_t i = 0; i < table->cells.count; i++) {
        int padding = (int)(widths[i % columns] - width_of(table->cells.items[i]));
        bool is_last = i % columns == columns - 1, is_right = table->is_right_aligned.items[i % columns];
        buffer_format(out, "%*s%s%*s%s", is_right ? padding : 0, "", table->cells.items[i],
                      is_right || is_last ? 0 : padding, "", is_last ? "\n" : "  ");
    }
}

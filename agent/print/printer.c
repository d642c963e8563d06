#include "agent/print/printer.h"

#include <unistd.h>

#include "core/base/utf8.h"
#include "core/record/attrs_json.h"
#include "core/text/json.h"
#include "storage/block/block_decoder.h"

#define MAX_MARKS 50

const char *const output_form_names[] = { "text", "raw", "json", "csv", NULL };

struct text_style printer_style_of_stdout(void) {
    const char *terminal = getenv("TERM"), *no_colour = getenv("NO_COLOR");
    bool is_terminal = isatty(STDOUT_FILENO);
    return (struct text_style){ is_terminal, .has_colour = is_terminal && !(no_colour && *no_colour) &&
                                                           !(terminal && !strcmp(terminal, "dumb")) };
}

void printer_init(struct printer *printer, enum output_form form, struct text_style style, const struct query *query) {
    const struct pipeline *pipeline = &query->pipeline;
    style.zone = pipeline->zone;
    *printer = (struct printer){ form, style, .pipeline = pipeline };
    if (form == FORM_TEXT && pipeline->is_table) {
        result_table_init(&printer->table, pipeline, style);
    } else if (form == FORM_TEXT && style.has_colour) {
        highlighter_init(&printer->highlighter, query->filter.root);
        printer->style.find_highlight = highlighter_find;
        printer->style.highlighter = &printer->highlighter;
    } else if (form == FORM_CSV && pipeline->is_table) {
        VECTOR_EACH (column, &pipeline->columns) {
            csv_append_cell(&printer->out, span_of(*column), style);
            buffer_push(&printer->out, column == VECTOR_LAST(&pipeline->columns) ? '\n' : ',');
        }
    } else if (form == FORM_CSV) {
        buffer_append(&printer->out, SPAN(RECORD_CSV_HEADER "\n"));
    }
}

void printer_mark_matches(struct printer *printer, const struct query *query) {
    highlighter_init(&printer->highlighter, query->filter.root);
}

void printer_free(struct printer *printer) {
    buffer_free(&printer->out);
    buffer_free(&printer->scratch);
    result_table_free(&printer->table);
    highlighter_free(&printer->highlighter);
}

unsigned printer_texts(const struct printer *printer) {
    if (printer->form == FORM_RAW)
        return BLOCK_ALL_TEXTS & ~(1U << BLOCK_ATTRS);
    return printer->form == FORM_JSON ? BLOCK_ALL_TEXTS : 1U << BLOCK_MESSAGE | 1U << BLOCK_ATTRS;
}

static void append_cells(struct printer *printer, const struct hit *row) {
    struct buffer *out = &printer->out;
    buffer_append(out, printer->form == FORM_JSON ? SPAN("{") : SPAN(""));
    VECTOR_EACH (column, &printer->pipeline->columns) {
        struct attr cell = hit_cell(row, span_of(*column));
        if (printer->form == FORM_JSON) {
            json_append_key(out, span_of(*column));
            attr_append_json_value(out, &cell);
            continue;
        }
        if (column > printer->pipeline->columns.items)
            buffer_push(out, printer->form == FORM_CSV ? ',' : '\t');
        if (printer->form == FORM_CSV)
            csv_append_cell(out, cell.value, printer->style);
        else if (printer->style.is_terminal)
            utf8_append_printable(out, cell.value, true);
        else
            buffer_append(out, cell.value);
    }
    buffer_append(out, printer->form == FORM_JSON ? SPAN("}") : SPAN(""));
}

static void append_text(struct printer *printer, const struct hit *row) {
    struct text_style style = printer->style;
    buffer_append(&printer->out, row->follows_gap ? SPAN("--\n") : SPAN(""));
    style.is_dim = row->is_context;
    record_append_text(&printer->out, &row->record, style);
    VECTOR_EACH (name, &printer->pipeline->columns) { /* Fields that pipes have set follow the record. */
        struct attr cell = hit_cell(row, span_of(*name));
        if (cell.type == ATTR_EMPTY)
            continue;
        buffer_append(&printer->out, SPAN("  "));
        utf8_append_printable(&printer->out, cell.key, false);
        buffer_push(&printer->out, '=');
        utf8_append_printable(&printer->out, cell.value, false);
    }
}

/* How long the text is in UTF-16, once JSON has put U+FFFD for each byte that is not UTF-8. */
static size_t count_units(struct span text) {
    size_t units = 0;
    for (size_t size; text.size; text = span_skip(text, size ? size : 1))
        units += (size = utf8_character_size(text)) == 4 ? 2 : 1;
    return units;
}

static void append_marks(struct printer *printer, struct span message) {
    size_t from = 0, units = 0, count = 0;
    for (struct span match; count < MAX_MARKS && highlighter_find(&printer->highlighter, message, from, &match);) {
        size_t start = units + count_units(span_between(message.data + from, match.data));
        units = start + count_units(match);
        from = (size_t)(span_end(match) - message.data);
        buffer_format(&printer->out, "%s[%zu,%zu]", count++ ? "," : ",\"marks\":[", start, units);
    }
    buffer_append(&printer->out, count ? SPAN("]") : SPAN(""));
}

static void append_record(struct printer *printer, const struct hit *row) {
    struct buffer *out = &printer->out, *scratch = &printer->scratch;
    scratch->size = 0;
    if (printer->form == FORM_RAW) {
        /* A terminal would obey the bytes, so only a pipe or a file gets them as they are. */
        record_append_raw(printer->style.is_terminal ? scratch : out, &row->record);
        utf8_append_printable(out, buffer_span(scratch), true);
        return;
    }
    ref_append(scratch, row->origin, row->record.serial);
    struct record_place place = { buffer_span(scratch), row->store };
    if (printer->form == FORM_CSV) {
        record_append_csv(out, &row->record, &place, printer->style);
        return;
    }
    buffer_push(out, '{');
    record_append_json_members(out, &row->record, &place);
    append_marks(printer, row->record.message);
    buffer_append(out, row->is_context ? SPAN(",\"context\":true}") : SPAN("}"));
}

void printer_add(struct printer *printer, const struct hit *row) {
    bool is_table = printer->pipeline->is_table;
    if (printer->form == FORM_TEXT && is_table) {
        result_table_add(&printer->table, row, &printer->out);
        return;
    }
    (is_table ? append_cells : printer->form == FORM_TEXT ? append_text : append_record)(printer, row);
    buffer_push(&printer->out, '\n');
}

void printer_catch_up(struct printer *printer, bool is_end) {
    if (printer->form == FORM_TEXT && printer->pipeline->is_table)
        result_table_flush(&printer->table, is_end, &printer->out);
}

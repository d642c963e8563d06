#include "agent/printer.h"

#include <unistd.h>

#include "agent/command.h"
#include "core/utf8.h"

#define FLUSH_SIZE (60 * KIB)

struct printer printer_new(enum output_form form) {
    const char *terminal = getenv("TERM"), *no_colour = getenv("NO_COLOR");
    bool is_terminal = isatty(STDOUT_FILENO);
    bool has_colour = is_terminal && !(no_colour && *no_colour) && !(terminal && !strcmp(terminal, "dumb"));
    return (struct printer){ .form = form, .style = { is_terminal, has_colour } };
}

void printer_free(struct printer *printer) {
    buffer_free(&printer->unwritten);
    buffer_free(&printer->scratch);
}

unsigned printer_texts(const struct printer *printer) {
    if (printer->form == FORM_RAW)
        return BLOCK_ALL_TEXTS & ~(1U << BLOCK_ATTRS);
    return printer->form == FORM_JSON ? BLOCK_ALL_TEXTS : 1U << BLOCK_MESSAGE | 1U << BLOCK_ATTRS;
}

void printer_begin_records(struct printer *printer) {
    if (printer->form == FORM_CSV)
        buffer_append(&printer->unwritten, SPAN(RECORD_CSV_HEADER "\n"));
}

int printer_add_record(struct printer *printer, const struct hit *hit) {
    struct buffer *out = &printer->unwritten, *scratch = &printer->scratch;
    scratch->size = 0;
    if (printer->form == FORM_TEXT) {
        record_append_text(out, &hit->record, printer->style);
    } else if (printer->form == FORM_RAW) {
        /* A terminal would obey the bytes, so only a pipe or a file gets them as they are. */
        record_append_raw(printer->style.is_terminal ? scratch : out, &hit->record);
        utf8_append_printable(out, buffer_span(scratch), true);
    } else {
        ref_append(scratch, hit->origin, hit->record.serial);
        struct record_place place = { buffer_span(scratch), hit->store };
        if (printer->form == FORM_JSON)
            record_append_json(out, &hit->record, &place);
        else
            record_append_csv(out, &hit->record, &place, printer->style);
    }
    buffer_push(out, '\n');
    return out->size >= FLUSH_SIZE ? printer_flush(printer) : 0;
}

void printer_add_count(struct printer *printer, uint64_t count) {
    const char *before = printer->form == FORM_JSON ? "{\"count\":" : printer->form == FORM_CSV ? "count\n" : "";
    buffer_format(&printer->unwritten, "%s%llu%s\n", before, (unsigned long long)count,
                  printer->form == FORM_JSON ? "}" : "");
}

int printer_flush(struct printer *printer) {
    int status = command_print(buffer_span(&printer->unwritten));
    printer->unwritten.size = 0;
    return status;
}

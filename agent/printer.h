/* Writes a search's results to stdout in the form that was asked for. */
#pragma once

#include "core/record_format.h"
#include "query/search.h"

enum output_form { FORM_TEXT, FORM_RAW, FORM_JSON, FORM_CSV };

struct printer {
    enum output_form form;
    struct text_style style;
    struct buffer unwritten, scratch;
};

struct printer printer_new(enum output_form form);
void printer_free(struct printer *printer);

/* What the form needs of each record. */
unsigned printer_texts(const struct printer *printer);
/* Comes before the first record. */
void printer_begin_records(struct printer *printer);
int printer_add_record(struct printer *printer, const struct hit *hit);
void printer_add_count(struct printer *printer, uint64_t count);
/* -EPIPE once nobody reads. */
int printer_flush(struct printer *printer);

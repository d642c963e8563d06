/* Turns a query's results into bytes, in the form that was asked for. Whatever they hold stays text. */
#pragma once

#include "agent/print/highlighter.h"
#include "agent/print/result_table.h"
#include "core/record/record_format.h"
#include "query/plan/query.h"

enum output_form { FORM_TEXT, FORM_RAW, FORM_JSON, FORM_CSV };

extern const char *const output_form_names[];

struct printer {
    enum output_form form;
    struct text_style style;
    const struct pipeline *pipeline;
    struct buffer out; /* the caller takes it away, as it sees fit */
    struct buffer scratch;
    struct result_table table;
    struct highlighter highlighter;
};

/* What stdout is fit for. */
struct text_style printer_style_of_stdout(void);
/* Borrows the query, whose pipes must all be there. */
void printer_init(struct printer *printer, enum output_form form, struct text_style style, const struct query *query);
/* For JSON: adds `marks`, the parts of each message that the query looked for, as JavaScript counts them. */
void printer_mark_matches(struct printer *printer, const struct query *query);
void printer_free(struct printer *printer);

/* What the form needs of each record. */
unsigned printer_texts(const struct printer *printer);
void printer_add(struct printer *printer, const struct hit *row);
/* Appends the rows of a table that it has held back to align them. */
void printer_catch_up(struct printer *printer, bool is_end);

/*
 * Turns a query's results into text, raw lines, JSON or CSV, for the commands and the API. On a terminal, control bytes
 * in the results are escaped. A printer only fills its own buffer, and belongs to the thread that runs the query.
 */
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
    struct buffer out; /* the caller writes this out and empties it, whenever it likes */
    struct buffer scratch;
    struct result_table table;
    struct highlighter highlighter;
};

/* Returns the style that suits stdout: whether it is a terminal, and whether to use colour. */
struct text_style printer_style_of_stdout(void);
/* The query must have all its pipes already, and must outlive the printer. */
void printer_init(struct printer *printer, enum output_form form, struct text_style style, const struct query *query);
/* Makes JSON records carry `marks`: the parts of the message that the query looked for, as offsets in UTF-16. */
void printer_mark_matches(struct printer *printer, const struct query *query);
void printer_free(struct printer *printer);

/* Returns which texts of a record the form needs, with a bit for each, such as 1U << BLOCK_MESSAGE. */
unsigned printer_texts(const struct printer *printer);
void printer_add(struct printer *printer, const struct hit *row);
/* Appends to `out` the rows of a table that the printer has held back to align them. */
void printer_catch_up(struct printer *printer, bool is_end);

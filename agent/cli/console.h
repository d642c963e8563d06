/* What the commands that search have in common: a query from their arguments, and its results on stdout. */
#pragma once

#include "agent/cli/command.h"
#include "agent/control/search_session.h"
#include "agent/print/printer.h"

/* Starts zeroed. */
struct console {
    struct config config;
    struct search_session session;
    struct printer printer;
    struct answer *answer;
    bool has_failed_to_print;
    struct error error;
};

/* The query is `words` with spaces between them. -EINVAL means a wrong call. Close it either way. */
int console_open(struct console *console, struct config_request request, char *const *words, size_t count);
/* Makes the printer and the answer, and takes in what matches up to `visible_serial`. */
int console_begin(struct console *console, enum output_form form, uint64_t visible_serial);
/* Prints what there is, and any notices. At the end, that includes what the pipes have held back. */
int console_flush(struct console *console, bool is_end);
/* Prints the error, if `status` is one. A closed pipe is none. */
enum exit_code console_close(struct console *console, int status);

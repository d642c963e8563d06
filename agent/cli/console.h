/*
 * What the commands that search have in common: a query from their arguments, and its results on stdout. A console owns
 * the configuration, the search session, the answer and the printer, and is used on the main thread.
 */
#pragma once

#include "agent/cli/command.h"
#include "agent/control/search_session.h"
#include "agent/print/printer.h"

/* The values of --timezone, --since and --until. Each is NULL if it was not given. */
struct time_flags {
    char *timezone, *since, *until;
};

extern const struct option_spec time_options[];

/* Starts zeroed. */
struct console {
    struct config config;
    struct search_session session;
    struct printer printer;
    struct answer *answer;
    bool has_failed_to_print;
    struct error error;
};

/*
 * Compiles `words`, joined by spaces, as the query, and opens the data directory. Returns -EINVAL for a wrong query,
 * time or configuration. Close the console even after a failure.
 */
int console_open(struct console *console, struct config_request request, const struct time_flags *times,
                 char *const *words, size_t count);
/* Makes the printer and the answer, and searches the records up to `visible_serial`. */
int console_begin(struct console *console, enum output_form form, uint64_t visible_serial);
/* Prints the results so far, and any notices. With `is_end`, that includes the rows that pipes have held back. */
int console_flush(struct console *console, bool is_end);
/*
 * Frees everything, prints the error if `status` is a failure, and returns the exit code. A closed stdout is no
 * failure.
 */
enum exit_code console_close(struct console *console, int status);

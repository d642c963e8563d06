/* Reads the systemd journal into batches, through libsystemd. One thread owns a reader from opening to closing. */
#pragma once

#include "inputs/input.h"

struct journal_config {
    char *directory;
    string_list matches;
    int starts_at_end;
};

struct journal_reader;

/* Goes on after the position that `stored` holds, if any. Sets `*out` even on failure. It borrows `config`. */
int journal_reader_open(const struct journal_config *config, struct batch_sink *sink, const struct batch *stored,
                        struct journal_reader **out, struct error *error);
void journal_reader_close(struct journal_reader *reader);
/* The next entries with the position after them, or NULL if there is nothing new. */
struct batch *journal_reader_next(struct journal_reader *reader);
/* Waits until there may be more. False if `stop_fd` has become readable. */
bool journal_reader_wait(struct journal_reader *reader, int stop_fd);

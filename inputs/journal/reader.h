/*
 * Reads the systemd journal into batches. libsystemd reads each file by itself, and the reader merges the files that
 * have unread entries, oldest entry first. The order only serves the person who reads them: which entries are read is
 * decided by each file's own position. The thread that opens a reader owns it until it is closed; in the agent, that is
 * the input's journal thread.
 */
#pragma once

#include "inputs/input.h"
#include "inputs/journal/config.h"

struct journal_reader;

/* Opens a reader that goes on after the positions in `stored`, if any. `config` and `sink` must outlive the reader. */
int journal_reader_open(const struct journal_config *config, struct batch_sink *sink, const struct batch *stored,
                        struct journal_reader **out, struct error *error);
void journal_reader_close(struct journal_reader *reader);
/* Returns a batch of the next entries with the positions after them, or of positions alone; NULL if nothing is new. */
struct batch *journal_reader_next(struct journal_reader *reader);
/* Waits until there may be more entries. Returns false if `stop_fd` has become readable. */
bool journal_reader_wait(struct journal_reader *reader, int stop_fd);

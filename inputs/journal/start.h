/*
 * Gives positions to the journal files that an input finds when it has no positions of its own yet. It runs on the
 * journal thread. A file that cannot be read keeps its position at the start.
 */
#pragma once

#include "inputs/journal/file.h"

/* Moves the file's position past its last entry. */
void journal_start_at_end(struct journal_file *file);
/* Version 0.1 stored one cursor for all files. This passes the entries that libsystemd sorts up to that cursor. */
void journal_start_at_cursor(struct journal_file *file, struct journal_id sequence, const struct journal_mark *cursor);

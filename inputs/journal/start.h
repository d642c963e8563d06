/* Gives positions to the journal files that an input finds when it has no positions of its own yet. */
#pragma once

#include "inputs/journal/file.h"

/* Each leaves the position at the file's start if the file cannot be read. */
void journal_start_at_end(struct journal_file *file);
/* Version 0.1 stored one cursor for all files. This passes the entries that libsystemd sorts up to that cursor. */
void journal_start_at_cursor(struct journal_file *file, struct journal_id sequence, const struct journal_mark *cursor);

/*
 * Recognises entries that have been read from another file. When journald flushes its volatile files to persistent
 * storage, it appends their entries there under new sequence numbers, and deletes the volatile files. An entry counts
 * as a copy only on the evidence of content; in doubt it is stored twice. This runs on the journal thread.
 */
#pragma once

#include "inputs/journal/file.h"

/* Whether the entry that `file` is at has been read from another of `files`, which may have gone since. */
bool journal_is_copy(const journal_file_list *files, struct journal_file *file);
/* Whether a file that is still there has a copy of the last entry that was read from `file`. */
bool journal_is_continued_in_copy(const journal_file_list *files, const struct journal_file *file);

/* Pure helpers that tell from the sequence numbers of journal files whether entries are missing between them. */
#pragma once

#include "inputs/journal/file.h"

/* Whether the file that replaced `file` goes on right after the last entry that was read from it. */
bool journal_has_direct_successor(const journal_file_list *files, const struct journal_file *file);
/* Whether `file` had been read to its end, and its boot had gone on in another file, when it was last seen. */
bool journal_was_superseded(const journal_file_list *files, const struct journal_file *file);
/* Whether a file that was never seen must have come between a new file and the known ones before it. */
bool journal_follows_unseen_file(const journal_file_list *files, const struct journal_file *file);

/* Reads the fields of the entry that a journal file is at, to match them or make a record, on the journal thread. */
#pragma once

#include "inputs/input.h"
#include "inputs/journal/file.h"

/* Whether the entry matches as for journalctl: each field that is named has one of the values given for it. */
bool journal_entry_matches(const struct journal_file *file, const string_list *matches);
/* Adds the entry to the batch as a record. `attrs` is scratch space. */
void journal_entry_add(const struct journal_file *file, const struct batch_sink *sink, struct buffer *attrs,
                       struct batch *batch);

/* The fields of the entry that a journal file is at: whether they match, and the record that they make. */
#pragma once

#include "inputs/input.h"
#include "inputs/journal/file.h"

/* As for journalctl: every field that is named must have one of the values that are given for it. */
bool journal_entry_matches(const struct journal_file *file, const string_list *matches);
/* `attrs` is scratch space. */
void journal_entry_add(const struct journal_file *file, const struct batch_sink *sink, struct buffer *attrs,
                       struct batch *batch);

/*
 * Copies a data directory as it was at one moment, while a writer appends, seals, merges and expires. The copy's source
 * positions match its records, so an agent that starts on the copy goes on exactly from there. It runs in the process
 * of `logyard backup`, and only reads the original.
 */
#pragma once

#include "storage/chunk/data_dir.h"

/* `to` is empty, and locked by the caller. It gets the chunks and the checkpoint, synced; the index is left out. */
int backup_copy(const struct data_dir *from, const struct data_dir *to, struct error *error);

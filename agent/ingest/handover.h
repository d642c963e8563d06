/*
 * Moves stored positions from one input to another when the configuration changes. A position says how far an input has
 * read a file or a journal, and its key starts with the input's name. Without a handover, a renamed input would lose
 * its place. These functions run on the main thread, and submit the moves to storage as a batch.
 */
#pragma once

#include "agent/ingest/ingest.h"

/* Renames a source, and moves its positions to the new name. Its input must be closed or settled (inputs/input.h). */
void handover_rename_source(struct ingest *ingest, struct source *source, const char *name);
/*
 * Gives each tailed file's position to the input that now follows the file. All tail inputs must be closed or settled.
 */
void handover_tailed_files(struct ingest *ingest);

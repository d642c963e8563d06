/* How the hooks on the project's seam and on SQLite tell the simulation what happened. */
#pragma once

#include "tests/faults/simulated_disk.h"

/* Counts a call, and returns the negative errno that it is to fail with, or 0. */
int simulated_call(void);

/* A name was made (`name`), removed (`old_name`) or changed (both). */
void note_link(int directory, const char *name, const char *old_name);
/* With an empty `name`, `directory` is the file's own descriptor. No bytes means a truncation. */
void note_write(int directory, const char *name, struct span bytes, uint64_t offset);
void note_sync(int directory, const char *name, bool succeeded);

void hook_sqlite(void);

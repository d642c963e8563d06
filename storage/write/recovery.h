/*
 * Brings a data directory back to its last complete commit group, after a clean stop or any crash. It reads the
 * checkpoint, the active chunks and each store's newest sealed chunk, so its time does not grow with what has been
 * sealed. It runs once, on the main thread, before the writer starts.
 */
#pragma once

#include "storage/write/committer.h"

/*
 * `committer` knows every store on disk, and has nothing else yet. It takes over the active chunks that the last run
 * left, and its next commit hands them on to be sealed.
 */
int recovery_run(struct committer *committer, struct error *error);

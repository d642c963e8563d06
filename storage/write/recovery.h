/*
 * Brings a data directory back to its last complete commit group, after a clean stop or any crash. It reads the
 * checkpoint, the active chunks and each store's newest sealed chunk, so its time does not grow with what has been
 * sealed.
 */
#pragma once

#include "storage/write/committer.h"

/* `committer` has a lane for every store on disk, and nothing else yet. Leftover chunks are sealed by its next commit.
 */
int recovery_run(struct committer *committer, struct error *error);

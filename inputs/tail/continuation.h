/*
 * Decides which file continues which: where a known file has gone, and which new files are copies. It goes by the
 * compared pairs alone, does no I/O, and changes no file.
 *
 * Equal content is needed to call two files one, but is not enough: a job may write the same lines each day, and many
 * files start with one banner. So something else has to agree as well: the inode, the modification time, or a name
 * that rotation makes. Where nothing does, the file is read whole, and the operator is told.
 */
#pragma once

#include "inputs/tail/evidence.h"

/* Sets the actions of the known files that move, of the files that they move to, and of packed copies. */
void continuation_decide(struct evidence *evidence);
/* Whether all of the subject is a copy that was taken of the known file while that was live. */
bool continuation_is_early_copy(const struct pair *pair);

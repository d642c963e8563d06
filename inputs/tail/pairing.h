/*
 * Chooses the pairs of files whose content a scan compares. Names, inodes and first lines lead to the candidates, and
 * each file gets a bounded number of them, so the work grows with the files and not with their square. No I/O.
 */
#pragma once

#include "inputs/tail/evidence.h"

/* Fills `evidence->pairs` from `evidence->files`. */
void pairing_propose(struct evidence *evidence);

/* Whether the subject has a name that rotation makes of one of the known file's names. */
bool pair_is_derived(const struct pair *pair);
/* Whether their paths differ only in an ending that compression adds. */
bool pair_is_repacked(const struct pair *pair);

/*
 * What a tail input stores, as docs/format.md lays it out: a position for each file under the key INPUT/ID, and the
 * patterns of its last scan under INPUT/. These functions do no I/O.
 */
#pragma once

#include "inputs/tail/config.h"
#include "inputs/tail/tailed_file.h"

/* `input` is the input's name. */
void position_save(struct tailed_file *file, struct span input, struct batch *batch);
void position_forget(const struct tailed_file *file, struct span input, struct batch *batch);
/* NULL if the position is not that of a file, or makes no sense. */
struct tailed_file *position_load(struct position position);

/* What an input has followed so far. Files that appear under these patterns later are read whole. */
struct tail_coverage {
    string_list paths, exclude; /* the paths are absolute */
    bool knows_history;         /* the rotated files that were there at first have positions, which format 1 lacks */
};

void position_save_coverage(const struct tail_coverage *coverage, struct span input, struct batch *batch);
/* Does nothing if the position is that of a file. */
void position_load_coverage(struct position position, struct tail_coverage *out);
void tail_coverage_free(struct tail_coverage *coverage);

/*
 * Says which tail input a file belongs to. When the configuration gives a file to another input, its position goes with
 * it. The functions keep no state.
 */
#pragma once

#include "inputs/tail/config.h"
#include "inputs/tail/tailed_file.h"

/* Whether `exclude` matches the path. With `leftovers`, the rotated files of an excluded file are excluded too. */
bool tail_excludes(const struct tail_config *config, const char *path);
/* Whether a scan would lead to a file at this absolute path. */
bool tail_follows(const struct tail_config *config, const char *path);
/* Whether a known file belongs to the input, although it may have been rotated out of the patterns. */
bool tail_owns(const struct tail_config *config, const struct tailed_file *file);

struct tail_owner {
    const char *name;
    const struct tail_config *config;
};

/* `stored` has the positions of all inputs, even of removed ones. Adds the positions that change hands to `moves`. */
void tail_hand_over(const struct tail_owner *owners, size_t count, const struct batch *stored, struct batch *moves);

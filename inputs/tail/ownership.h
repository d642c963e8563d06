/* Which files are an input's. When the configuration gives one to another input, its position goes with it. */
#pragma once

#include "inputs/tail/config.h"
#include "inputs/tail/tailed_file.h"

/* With `leftovers`, also the rotated copies beside a file that is excluded. */
bool tail_excludes(const struct tail_config *config, const char *path);
/* Whether a scan would lead to a file at this absolute path. */
bool tail_follows(const struct tail_config *config, const char *path);
/* The same for a known file, which may have been rotated out of the patterns. */
bool tail_claims(const struct tail_config *config, const struct tailed_file *file);

struct tail_owner {
    const char *name;
    const struct tail_config *config;
};

/* `stored` has the positions of all inputs, also of removed ones. Adds to `moves` those that change. */
void tail_hand_over(const struct tail_owner *owners, size_t count, const struct batch *stored, struct batch *moves);

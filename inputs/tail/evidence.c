#include "inputs/tail/evidence.h"

#include "inputs/tail/rotation.h"

int observation_order(const void *left, const void *right) {
    const struct tailed_file *a = (*(struct observation *const *)left)->file,
                             *b = (*(struct observation *const *)right)->file;
    enum rotation_rank rank = rotation_rank(a->path);
    int order = COMPARE(rank, rotation_rank(b->path));
    /* A date in the name is surer than the time, which a late compression renews. */
    if (!order && rank != RANK_DATED)
        order = COMPARE(a->info.modified, b->info.modified);
    return order ? order : rank == RANK_ROTATED ? strverscmp(b->path, a->path) : strverscmp(a->path, b->path);
}

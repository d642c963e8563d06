/*
 * A pattern set holds masked messages (masking.h) with their counts, and takes the second step towards their patterns:
 * where several messages differ only in a word or a few, those words are masked too. That takes four variants, so
 * "opened" and "closed" stay apart while user names merge.
 *
 * The `patterns` stage owns the set, and uses it on the pipeline's thread.
 */
#pragma once

#include "core/base/intern.h"
#include "core/record/level.h"

struct pattern_tally {
    uint64_t count;
    enum level level; /* the highest level among the messages */
};

/* A zeroed set is empty. */
struct pattern_set {
    struct intern texts;
    VECTOR(struct pattern_tally) tallies;
};

void pattern_set_add(struct pattern_set *set, struct span masked, struct pattern_tally tally);
void pattern_set_generalise(struct pattern_set *set);
/* Keeps the `count` most frequent patterns, and returns how many messages the others stood for. */
uint64_t pattern_set_keep_frequent(struct pattern_set *set, size_t count);
void pattern_set_free(struct pattern_set *set);

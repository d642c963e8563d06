/*
 * The block pruner decides which chunks and blocks a filter can match without decoding them: by their summaries, by the
 * index, and by their word filters. It only ever rules out what filter_matches would not match.
 *
 * Each planner owns a pruner, and uses it on the thread that runs the search.
 */
#pragma once

#include "core/record/filter/filter.h"
#include "storage/index/index.h"

/* The verdicts are ordered so that AND is the lesser of two and OR the greater. */
enum verdict { MATCHES_NONE, MATCHES_SOME, MATCHES_ALL };

/* The evidence that a block is judged by. Each step also uses the evidence of the steps before it. */
enum pruner_step { BY_SUMMARY, BY_INDEX, BY_TOKEN_FILTER, PRUNER_STEP_COUNT };

struct pruner;

/* The filter must outlive the pruner. */
struct pruner *pruner_new(const struct filter_node *root);
void pruner_free(struct pruner *pruner);

enum verdict pruner_judge_summary(const struct pruner *pruner, const struct summary *summary);
/* Asks the index, which may be NULL, about the chunk whose blocks are judged next. */
void pruner_enter_chunk(struct pruner *pruner, struct index *index, const struct catalog_entry *chunk, size_t blocks);
/* `number` counts the chunk's blocks from 0. `fd` is needed only for the last step. */
enum verdict pruner_judge_block(const struct pruner *pruner, enum pruner_step step, const struct frame *block,
                                size_t number, int fd);

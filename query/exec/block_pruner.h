/*
 * Decides which chunks and blocks a filter can match without decoding them: by their summaries, by the index, and by
 * their token filters. It only ever rules out what the evaluator would not match.
 */
#pragma once

#include "core/record/filter/filter.h"
#include "storage/index/index.h"

/* In this order, so that AND is the lesser of two verdicts and OR the greater. */
enum verdict { MATCHES_NONE, MATCHES_SOME, MATCHES_ALL };

/* Each step knows what the ones before it know. */
enum sieve_step { BY_SUMMARY, BY_INDEX, BY_TOKEN_FILTER, SIEVE_STEP_COUNT };

struct sieve;

/* Borrows the filter. A sieve belongs to one thread. */
struct sieve *sieve_new(const struct filter_node *root);
void sieve_free(struct sieve *sieve);

enum verdict sieve_judge_summary(const struct sieve *sieve, const struct summary *summary);
/* Asks the index, which may be NULL, about the chunk whose blocks are judged next. */
void sieve_enter_chunk(struct sieve *sieve, struct index *index, const struct catalog_entry *chunk, size_t blocks);
/* `number` counts the chunk's blocks from 0. `fd` is needed only for the last step. */
enum verdict sieve_judge_block(const struct sieve *sieve, enum sieve_step step, const struct frame *block,
                               size_t number, int fd);

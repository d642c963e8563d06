/*
 * Turns the answer to an output batch into a delivery status for each of its records, adds those to the output's
 * counters, and reports the records that were refused. It runs on the sending thread, and has no state of its own.
 */
#pragma once

#include "outputs/reporter.h"
#include "outputs/retry_rule.h"

/*
 * Gives the entries their delivery status once the answer has come. A record that was rejected by itself is refused if
 * the same answer took another. Otherwise it stays unsettled, and if all are like that, the batch counts as rejected.
 */
void accounting_read_answer(struct output_batch *batch);
/* Gives the unsettled entries the status REFUSED, for the batch's reason. */
void accounting_refuse_rest(struct output_batch *batch);

/* What one answer has settled: the records that the destination took, and how many were refused. */
struct settled {
    struct taken taken;
    size_t refused;
};

/* Counts the batch's settled entries. With `is_upper_bound`, the destination may have kept some of the refused ones. */
struct settled accounting_count(struct reporter *reporter, const struct output_batch *batch, bool is_upper_bound);

/* Counts the records of a batch that have a delivery status of their own, and reports those that were refused. */
#pragma once

#include "outputs/reporter.h"
#include "outputs/retry_rule.h"

/*
 * Gives the entries their status once the answer has come. A record that was rejected by itself is refused if the same
 * answer took another. Otherwise it stays unsettled, and if all are like that, the batch counts as rejected.
 */
void accounting_read_answer(struct output_batch *batch);
/* Gives the unsettled entries the status REFUSED, for the batch's reason. */
void accounting_refuse_rest(struct output_batch *batch);

struct settled {
    struct taken taken;
    size_t refused;
};

/* With `is_upper_bound`, the destination may have kept some of the refused records. */
struct settled accounting_count(struct reporter *reporter, const struct output_batch *batch, bool is_upper_bound);

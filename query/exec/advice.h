/*
 * Advice tells the author of a native query that it probably does not mean what was intended, and what to type. It
 * never changes the answer: it only adds notices to the query's pipeline. The doubts come from the query's text
 * (query/native/doubts.h), and most are settled by a second look at the records (probe.h). A query that has results
 * and no doubtful form costs no second look. Advice is given on the thread that answers the query.
 */
#pragma once

#include "query/exec/search_scope.h"

enum query_outcome {
    OUTCOME_OPEN, /* the query follows the stores, so its matches may be yet to come */
    OUTCOME_NO_MATCH,
    OUTCOME_BLANK, /* records matched, but the pipes gave no row, or a column with no value but 0 */
    OUTCOME_ROWS,
};

void advice_give(struct query *query, const struct search_scope *scope, uint64_t visible_serial,
                 enum query_outcome outcome);

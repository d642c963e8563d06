/*
 * Decides what follows when an output batch fails, in the same way for every destination. It does no I/O, and runs on
 * the sending thread. The sender owns the evidence, and carries out the decisions.
 *
 * An answer cannot tell a bad record from a destination that is out of order: both get a 400. So a destination that
 * takes nothing is failing, and the records wait. A record is refused only in this sequence:
 *
 *   1. Its batch fails.
 *   2. The destination takes another record: a later one, or one from the same batch. That is the evidence.
 *   3. The batch fails again, in the same way and more than once.
 *
 * The more records are at stake, the more often step 2 has to happen.
 *
 * What the destination took before step 1 is no evidence, so nothing has to be remembered across a restart. To get to
 * step 2, the sender tries a probe: a request with one other record.
 */
#pragma once

#include "outputs/output_batch.h"

enum retry_action {
    RETRY_WAIT,           /* Back off, and then send the batch again. */
    RETRY_PROBE,          /* Send a probe, back off, and then send the batch again. */
    RETRY_HALVE_AND_WAIT, /* Back off, and then send the batch as two. */
    RETRY_HALVE,          /* Send the batch as two, at once. */
    RETRY_RESEND,         /* Send the batch again, at once. */
    RETRY_REFUSE,         /* Count the batch's records as refused, and go on. */
};

/* What the destination has shown that it takes. It starts zeroed. */
struct evidence {
    bool is_reverse;                 /* Records are sent newest first, so a later one has a lower serial. */
    size_t most_records, most_bytes; /* the most that it has ever taken in one request */
    int64_t erratic_until;           /* on the steady clock; until then its rejections are less believable */

    /*
     * While a batch was failing, the destination took a later record. That counts against the records between the two.
     */
    uint64_t lowest, highest; /* the serials of those two records */
    enum delivery cause;
    size_t weight;    /* what `allowance` starts at; it grows with each request taken while batches keep failing */
    size_t allowance; /* how many more records this evidence can be held against */
    int64_t expires;  /* on the steady clock */
};

/* The records of one request that the destination took. */
struct taken {
    size_t records, bytes;
    uint64_t last_serial;
    uint64_t batch_number;
    int64_t started;   /* on the steady clock */
    bool had_failed;   /* The destination took all of a request that it had turned down before. */
    bool was_rejected; /* When the destination last turned the request down, it blamed the records. */
};

/* Notes a failure in the batch's history. Call it once for each failed try, before retry_decide. */
void retry_note_failure(struct output_batch *batch, int64_t now);
/* Adds a delivered request to the evidence. `queue` has the batches that are still unsettled, oldest first. */
void retry_note_taken(struct evidence *evidence, const struct taken *taken, struct output_batch **queue, size_t count,
                      int64_t now);
/* Decides about a failed batch. With `bisects`, a rejected one is always halved down to the records at fault. */
enum retry_action retry_decide(struct evidence *evidence, struct output_batch *batch, bool bisects, int64_t now);

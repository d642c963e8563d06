#include "outputs/retry_rule.h"

#include "core/base/assert.h"
#include "core/base/clock.h"

/*
 * These limits bound the loss if a destination takes a few requests in the middle of an outage. The first request that
 * it takes counts against few records, and each further one against more.
 */
#define FIRST_EVIDENCE_RECORDS 100
#define EVIDENCE_GROWTH 10
#define EVIDENCE_RECORDS 10000
#define EVIDENCE_LIFETIME MINUTE
/* One confirmation would not do: behind a load balancer, a broken server and a sound one may answer in turn. */
#define REJECTION_CONFIRMATIONS 2
/* A destination that has lately taken what it had rejected may be rejecting at random. */
#define ERRATIC_CONFIRMATIONS 16
#define ERRATIC_PERIOD MINUTE
/* A server's own errors mostly pass, so it takes more of them to put a record under suspicion, and to refuse it. */
#define ERRORS_BEFORE_PROBE 5
#define ERROR_CONFIRMATIONS 4
#define FAILURES_BEFORE_HALVING 3
#define TIMEOUTS_BEFORE_HALVING 2
/* The last few records of a rejected batch need no probe, once this many times as many of the batch were taken. */
#define REMNANT_RECORDS 10
#define REMNANT_RATIO 10
/* Below this size, neither a slow link nor a server's limit on requests is a likely cause. */
#define LARGE_SIZE (32 * KIB)

/* Whether a failure of this kind can end in a refusal. */
static bool blames_records(enum delivery cause) {
    return cause == DELIVERY_REJECTED || cause == DELIVERY_TOO_LARGE || cause == DELIVERY_FAILED;
}

static bool is_rejection(enum delivery cause) {
    return cause == DELIVERY_REJECTED || cause == DELIVERY_TOO_LARGE;
}

static enum delivery cause_of(const struct output_batch *batch) {
    if (batch->was_slow)
        return DELIVERY_BUSY;
    return batch->delivery == DELIVERY_AMENDED ? DELIVERY_REJECTED : batch->delivery;
}

void retry_note_failure(struct output_batch *batch, int64_t now) {
    ASSERT(output_batch_has_answer(batch));
    struct retry_history *history = &batch->history;
    if (!is_rejection(cause_of(batch)))
        batch->siblings = (struct siblings){ 0 };
    if (history->cause != cause_of(batch))
        *history = (struct retry_history){ cause_of(batch), .first_failure = history->first_failure };
    if (batch->delivery == DELIVERY_AMENDED)
        return;
    history->failures++;
    history->first_failure = history->first_failure ? history->first_failure : now;
}

static void count_siblings(const struct taken *taken, struct output_batch **queue, size_t count) {
    size_t left = 0;
    for (size_t i = 0; i < count; i++)
        left += queue[i]->number == taken->batch_number ? queue[i]->entries.count : 0;
    for (size_t i = 0; i < count; i++) {
        struct siblings *siblings = &queue[i]->siblings;
        if (taken->had_failed)
            *siblings = (struct siblings){ 0 };
        else if (queue[i]->number == taken->batch_number && is_rejection(queue[i]->history.cause))
            *siblings = (struct siblings){ siblings->taken + taken->records, left };
    }
}

static bool is_remnant(const struct output_batch *batch) {
    const struct siblings *siblings = &batch->siblings;
    return siblings->taken && siblings->left <= MIN(REMNANT_RECORDS, siblings->taken / REMNANT_RATIO);
}

void retry_note_taken(struct evidence *evidence, const struct taken *taken, struct output_batch **queue, size_t count,
                      int64_t now) {
    evidence->most_records = MAX(evidence->most_records, taken->records);
    evidence->most_bytes = MAX(evidence->most_bytes, taken->bytes);
    count_siblings(taken, queue, count);
    if (taken->had_failed && taken->was_rejected)
        evidence->erratic_until = now + ERRATIC_PERIOD;
    /*
     * If a request that had failed is taken, its records were not at fault. What the destination takes as it recovers
     * is no evidence against other records.
     */
    if (taken->had_failed)
        evidence->allowance = 0;
    if (taken->had_failed || !count || !blames_records(queue[0]->history.cause))
        evidence->weight = 0;
    for (size_t i = 0; i < count; i++) {
        struct retry_history *history = &queue[i]->history;
        history->has_taken_sibling =
            !taken->had_failed && (history->has_taken_sibling || queue[i]->number == taken->batch_number);
    }
    if (taken->had_failed || !count || !queue[0]->history.failures || !blames_records(queue[0]->history.cause))
        return;
    /* A batch that was already in flight may have been the last one in before an outage. */
    if (taken->batch_number != queue[0]->number && taken->started < queue[0]->history.first_failure)
        return;
    evidence->weight = MIN(MAX(evidence->weight * EVIDENCE_GROWTH, FIRST_EVIDENCE_RECORDS), EVIDENCE_RECORDS);
    uint64_t oldest = queue[0]->entries.items[0].id.serial;
    if ((taken->last_serial < oldest) != evidence->is_reverse)
        return;
    evidence->lowest = MIN(oldest, taken->last_serial);
    evidence->highest = MAX(oldest, taken->last_serial);
    evidence->cause = queue[0]->history.cause;
    evidence->allowance = evidence->weight;
    evidence->expires = now + EVIDENCE_LIFETIME;
}

static bool has_evidence(const struct evidence *evidence, const struct output_batch *batch, int64_t now) {
    uint64_t first = batch->entries.items[0].id.serial, last = VECTOR_LAST(&batch->entries)->id.serial;
    bool is_of_a_kind = (evidence->cause == DELIVERY_FAILED) == (batch->history.cause == DELIVERY_FAILED);
    return batch->history.has_taken_sibling || is_remnant(batch) ||
           (evidence->allowance && now < evidence->expires && is_of_a_kind && MIN(first, last) >= evidence->lowest &&
            MAX(first, last) <= evidence->highest);
}

static enum retry_action refuse(struct evidence *evidence, size_t weight) {
    evidence->allowance -= MIN(weight, evidence->allowance);
    return RETRY_REFUSE;
}

static enum retry_action decide_rejection(struct evidence *evidence, struct output_batch *batch, bool bisects,
                                          int64_t now) {
    size_t count = batch->entries.count;
    /* Until the destination has taken as much at once, the size alone may be what it rejects. */
    bool is_largest = count > evidence->most_records || batch->bytes.size > evidence->most_bytes;
    bool is_divisible = count > 1 && !batch->is_itemized;
    if (is_divisible && (batch->history.is_half || batch->delivery == DELIVERY_TOO_LARGE))
        return RETRY_HALVE;
    /* A destination that works has said of this very record that it is too large, which is believable. */
    if (batch->delivery == DELIVERY_TOO_LARGE && evidence->most_records && is_largest && batch->size > LARGE_SIZE)
        return RETRY_REFUSE;
    if (!has_evidence(evidence, batch, now))
        return RETRY_PROBE;
    if (is_divisible && (bisects || is_largest))
        return RETRY_HALVE;
    if (MIN(count, EVIDENCE_RECORDS) > MAX(evidence->weight, FIRST_EVIDENCE_RECORDS))
        return RETRY_PROBE;
    unsigned needed = now < evidence->erratic_until ? ERRATIC_CONFIRMATIONS : REJECTION_CONFIRMATIONS;
    return ++batch->history.confirmations < needed ? RETRY_RESEND : refuse(evidence, count);
}

static enum retry_action decide_error(struct evidence *evidence, struct output_batch *batch, int64_t now) {
    if (!has_evidence(evidence, batch, now))
        return batch->history.failures < ERRORS_BEFORE_PROBE ? RETRY_WAIT : RETRY_PROBE;
    return ++batch->history.confirmations < ERROR_CONFIRMATIONS ? RETRY_WAIT : refuse(evidence, EVIDENCE_RECORDS);
}

static bool keeps_failing(const struct output_batch *batch) {
    if (batch->was_slow && batch->size <= LARGE_SIZE)
        return false;
    return batch->history.is_half ||
           batch->history.failures >= (batch->was_slow ? TIMEOUTS_BEFORE_HALVING : FAILURES_BEFORE_HALVING);
}

enum retry_action retry_decide(struct evidence *evidence, struct output_batch *batch, bool bisects, int64_t now) {
    ASSERT(output_batch_has_answer(batch));
    enum delivery cause = batch->history.cause;
    if (batch->delivery == DELIVERY_AMENDED)
        return RETRY_RESEND;
    if (is_rejection(cause))
        return decide_rejection(evidence, batch, bisects, now);
    if (cause != DELIVERY_RETRY && batch->entries.count > 1)
        return keeps_failing(batch) ? RETRY_HALVE_AND_WAIT : RETRY_WAIT;
    return cause == DELIVERY_FAILED ? decide_error(evidence, batch, now) : RETRY_WAIT;
}

#include "outputs/accounting.h"

#include "core/base/assert.h"

static void change_all(struct output_batch *batch, enum delivery from, enum delivery to) {
    VECTOR_EACH (entry, &batch->entries)
        entry->delivery = entry->delivery == from ? to : entry->delivery;
}

void accounting_read_answer(struct output_batch *batch) {
    ASSERT(output_batch_has_answer(batch));
    size_t done = 0, rejected = 0;
    VECTOR_EACH (entry, &batch->entries) {
        if (batch->delivery == DELIVERY_DONE && entry->delivery == DELIVERY_QUEUED)
            entry->delivery = DELIVERY_DONE;
        done += entry->delivery == DELIVERY_DONE;
        rejected += entry->delivery == DELIVERY_REJECTED;
    }
    if (!rejected)
        return;
    change_all(batch, DELIVERY_REJECTED, done ? DELIVERY_REFUSED : DELIVERY_QUEUED);
    if (done)
        return;
    if (batch->delivery == DELIVERY_DONE) {
        batch->delivery = DELIVERY_REJECTED;
        batch->is_itemized = true;
        batch->reason = batch->refusal;
    }
    *batch->refusal.text = 0;
}

void accounting_refuse_rest(struct output_batch *batch) {
    ASSERT(batch->delivery != DELIVERY_IN_FLIGHT);
    batch->refusal = batch->reason;
    change_all(batch, DELIVERY_QUEUED, DELIVERY_REFUSED);
}

static struct refusals range_of(const struct output_entry *first, const struct output_entry *last, uint64_t count) {
    bool is_reverse = first->id.serial > last->id.serial;
    return (struct refusals){ count, is_reverse ? last->id : first->id, is_reverse ? first->id : last->id, false,
                              false };
}

/* Whether one query can name both records, which are neighbours in a batch, and no record between them. */
static bool are_in_one_range(const struct reporter *reporter, const struct record_id *a, const struct record_id *b) {
    bool are_adjacent = a->serial + 1 == b->serial || b->serial + 1 == a->serial;
    return a->store == b->store && (are_adjacent || !reporter->is_for_replay);
}

static size_t report_refused(struct reporter *reporter, const struct output_batch *batch, bool is_upper_bound) {
    size_t refused = 0;
    const struct output_entry *end = batch->entries.items + batch->entries.count;
    for (const struct output_entry *first = batch->entries.items, *last; first < end; first = last + 1) {
        if ((last = first)->delivery != DELIVERY_REFUSED)
            continue;
        while (last + 1 < end && last[1].delivery == DELIVERY_REFUSED && !last[1].follows_gap &&
               are_in_one_range(reporter, &last->id, &last[1].id))
            last++;
        struct refusals run = range_of(first, last, (uint64_t)(last - first) + 1);
        run.is_upper_bound = is_upper_bound;
        reporter_refusal(reporter, run, batch->refusal.text);
        refused += run.count;
    }
    return refused;
}

static size_t report_partial_success(struct reporter *reporter, const struct output_batch *batch) {
    struct refusals all =
        range_of(batch->entries.items, VECTOR_LAST(&batch->entries), MIN(batch->rejected, batch->entries.count));
    all.has_others = all.count < batch->entries.count;
    reporter_refusal(reporter, all, batch->refusal.text);
    return all.count;
}

struct settled accounting_count(struct reporter *reporter, const struct output_batch *batch, bool is_upper_bound) {
    struct counters *counters = reporter->destination->counters;
    struct settled settled = { { .batch_number = batch->number, .started = batch->started }, 0 };
    struct taken *taken = &settled.taken;
    VECTOR_EACH (entry, &batch->entries) {
        if (entry->delivery != DELIVERY_DONE)
            continue;
        taken->records++;
        taken->bytes += entry->size;
        taken->last_serial = entry->id.serial;
    }
    taken->had_failed = taken->records == batch->entries.count && batch->history.failures;
    taken->was_rejected = batch->history.cause == DELIVERY_REJECTED;
    if (batch->rejected) {
        settled.refused = report_partial_success(reporter, batch);
        taken->records -= settled.refused;
    } else if (taken->records < batch->entries.count) {
        settled.refused = report_refused(reporter, batch, is_upper_bound);
    }
    if (!settled.refused && *batch->refusal.text)
        reporter_remark(reporter, batch->refusal.text);
    counter_add(counters, COUNTER_MAYBE_KEPT, is_upper_bound ? settled.refused : 0);
    counter_add(counters, COUNTER_REFUSED, settled.refused);
    counter_add(counters, COUNTER_SENT_BYTES, taken->bytes);
    counter_add(counters, COUNTER_SENT, taken->records);
    return settled;
}

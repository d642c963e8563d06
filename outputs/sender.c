#include "outputs/sender.h"

#include "core/hash.h"
#include "core/number.h"

#define RETRY_AFTER_LIMIT HOUR
/* After batches were too large, each that is taken lets the next be larger by this part. */
#define REGROWTH 64
/* A batch that times out twice is halved down to this, as the link may be too slow for it. */
#define SLOW_MIN_SIZE (32 * KIB)

int sender_open(struct sender *sender, const struct output_config *config, struct waker *waker,
                struct counters *counters, struct error *error) {
    *sender = (struct sender){ .size_limit = config->batch.max_size };
    reporter_init(&sender->reporter, &sender->destination);
    return destination_open(&sender->destination, config, waker, counters, error);
}

void sender_close(struct sender *sender) {
    reporter_destroy(&sender->reporter);
    destination_close(&sender->destination);
    VECTOR_EACH (batch, &sender->queue)
        output_batch_free(*batch);
    VECTOR_FREE(&sender->queue);
    output_batch_free(sender->open);
    output_batch_free(sender->spare);
    buffer_free(&sender->ref);
}

void sender_rest(struct sender *sender) {
    output_batch_free(sender->spare);
    sender->spare = NULL;
    buffer_free(&sender->destination.entry);
    buffer_free(&sender->destination.scratch);
}

static struct output_batch *new_batch(struct sender *sender) {
    struct output_batch *batch = sender->spare ? sender->spare : memory_zeroed(sizeof *batch);
    sender->spare = NULL;
    output_batch_clear(batch);
    batch->opened = clock_steady();
    return batch;
}

static void close_batch(struct sender *sender) {
    VECTOR_PUSH(&sender->queue, sender->open);
    sender->open = NULL;
}

bool sender_has_room(const struct sender *sender) {
    return sender->queue.count <= sender->destination.transport->window;
}

static struct span ref_of(struct sender *sender, const struct chunk_id *origin, uint64_t serial) {
    if (!sender->ref.size || !chunk_id_equal(origin, &sender->ref_origin)) {
        sender->ref.size = 0;
        sender->ref_origin = *origin;
        ref_append(&sender->ref, origin, serial);
    } else {
        sender->ref.size = CHUNK_ID_TEXT_SIZE + 1;
        number_append(&sender->ref, serial);
    }
    return buffer_span(&sender->ref);
}

void sender_add(struct sender *sender, const struct record *record, const struct chunk_id *origin, const char *store) {
    struct destination *to = &sender->destination;
    to->entry.size = to->group.size = to->scratch.size = to->value.size = 0;
    to->config->kind->encode(to, record, &(struct record_place){ ref_of(sender, origin, record->serial), store });
    struct span group = buffer_span(&to->group), entry = buffer_span(&to->entry);
    if (sender->open && output_batch_size_with(sender->open, group, entry) > sender->size_limit)
        close_batch(sender);
    if (!sender->open) {
        sender->open = new_batch(sender);
        sender->open->number = sender->batches++;
    }
    output_batch_add(sender->open, &(struct record_id){ *origin, record->serial, record->write_time }, group, entry);
    if (sender->open->size >= sender->size_limit || sender->open->entries.count >= to->config->batch.max_records)
        close_batch(sender);
}

/* Returns when the next batch is due, if it is only a matter of time; 0 if one has been settled already. */
static int64_t launch(struct sender *sender, enum sender_pace pace) {
    struct transport *transport = sender->destination.transport;
    /* After a failure the batches go one by one, until one gets through. */
    for (size_t next = 0;
         pace != SENDER_FINISHING && transport->in_flight.count < (sender->failures ? 1 : transport->window); next++) {
        const struct output_batch *candidate = next < sender->queue.count ? sender->queue.items[next] : sender->open;
        /* The cursor waits for the oldest, so all that gets ahead of it may have to be sent again. */
        if (!candidate ||
            (sender->queue.count && candidate->number >= sender->queue.items[0]->number + transport->window))
            break;
        int64_t due = sender->retry_at;
        if (next == sender->queue.count && pace == SENDER_STEADY)
            due = MAX(due, sender->open->opened + sender->destination.config->batch.max_age);
        if (clock_steady() < due)
            return due;
        if (next == sender->queue.count)
            close_batch(sender);
        struct output_batch *batch = sender->queue.items[next];
        if (batch->delivery != DELIVERY_QUEUED)
            continue;
        batch->delivery = DELIVERY_IN_FLIGHT;
        size_t in_flight = transport->in_flight.count;
        VECTOR_PUSH(&transport->in_flight, batch);
        transport->send(transport, batch);
        if (transport->in_flight.count <= in_flight)
            return 0;
    }
    return TIME_NEVER;
}

/* Gives those entries that have no delivery status of their own this one. */
static void settle_rest(struct output_batch *batch, enum delivery delivery) {
    if (delivery == DELIVERY_REFUSED)
        batch->refusal = batch->reason;
    VECTOR_EACH (entry, &batch->entries)
        entry->delivery = entry->delivery == DELIVERY_QUEUED ? delivery : entry->delivery;
}

/* Counts the entries that are settled, and returns how many there are. */
static size_t account(struct sender *sender, const struct output_batch *batch) {
    struct counters *counters = sender->destination.counters;
    struct refusals refusals = { 0 };
    uint64_t sent = 0, sent_bytes = 0;
    VECTOR_EACH (entry, &batch->entries) {
        sent += entry->delivery == DELIVERY_DONE;
        sent_bytes += entry->delivery == DELIVERY_DONE ? entry->size : 0;
        if (entry->delivery == DELIVERY_REFUSED)
            refusals = (struct refusals){ refusals.count + 1, refusals.count ? refusals.first : entry->id, entry->id };
    }
    if (batch->rejected && sent) {
        refusals = (struct refusals){ MIN(batch->rejected, sent), batch->entries.items[0].id,
                                      VECTOR_LAST(&batch->entries)->id };
        sent -= refusals.count;
    }
    counter_add(counters, COUNTER_SENT, sent);
    counter_add(counters, COUNTER_SENT_BYTES, sent_bytes);
    counter_add(counters, COUNTER_REFUSED, refusals.count);
    if (refusals.count)
        reporter_refusal(&sender->reporter, refusals, batch->refusal.text);
    else if (*batch->refusal.text)
        reporter_remark(&sender->reporter, batch->refusal.text);
    return sent + refusals.count;
}

/* Queues some of a batch's entries afresh, at `index`, and returns how many batches that made. */
static size_t requeue(struct sender *sender, size_t index, const struct output_batch *from, size_t first, size_t end) {
    struct output_batch *batch = new_batch(sender);
    output_batch_add_unsettled(batch, from, first, end);
    batch->first_failure = from->first_failure;
    batch->has_timed_out = from->has_timed_out || from->was_slow;
    batch->number = from->number;
    batch->strikes = from->strikes;
    if (!batch->entries.count) {
        sender->spare = batch;
        return 0;
    }
    VECTOR_PUSH(&sender->queue, batch);
    struct output_batch **at = sender->queue.items + index;
    memmove(at + 1, at, (sender->queue.count - 1 - index) * sizeof *at);
    *at = batch;
    return 1;
}

/* One huge record says nothing about how large the other batches may be. */
static void learn_size(struct sender *sender, const struct output_batch *too_large) {
    VECTOR_EACH (entry, &too_large->entries)
        if (entry->size > too_large->size / 4)
            return;
    sender->size_limit = MIN(sender->size_limit, too_large->size / 2);
}

static void back_off(struct sender *sender, const struct output_batch *batch) {
    const struct retry_config *retry = &sender->destination.config->retry;
    int64_t now = clock_steady(), delay = retry->min_delay;
    /* Batches that are in flight together fail together, which is one failure. */
    if (sender->retry_at <= now) {
        for (unsigned i = sender->failures++; i && delay < retry->max_delay; i--)
            delay = MIN(2 * delay, retry->max_delay);
        sender->retry_at = now + delay / 2 + (int64_t)(hash_random() % (uint64_t)(delay / 2 + 1));
    }
    int64_t asked = MIN(batch->retry_after, RETRY_AFTER_LIMIT);
    sender->retry_at = MAX(sender->retry_at, now + asked + (int64_t)(hash_random() % (uint64_t)(asked / 10 + 1)));
    counter_add(sender->destination.counters, COUNTER_RETRIES, 1);
    reporter_failure(&sender->reporter, batch->reason.text);
}

/* Deals with a batch that has been taken from the queue at `index`. Returns how many it has put there instead. */
static size_t conclude(struct sender *sender, size_t index, struct output_batch *batch) {
    const struct output_config *config = sender->destination.config;
    size_t count = batch->entries.count;
    bool is_too_large = batch->delivery == DELIVERY_TOO_LARGE ||
                        (batch->was_slow && batch->has_timed_out && batch->size > SLOW_MIN_SIZE);
    bool is_halved = count > 1 && (is_too_large || (batch->delivery == DELIVERY_REFUSED && config->retry.bisect));
    bool is_retried = batch->delivery == DELIVERY_RETRY;
    if (is_retried && !batch->first_failure)
        batch->first_failure = clock_steady();
    bool is_given_up = is_retried && config->retry.give_up_after &&
                       clock_steady() - batch->first_failure >= config->retry.give_up_after;
    if (is_given_up)
        error_prefix(&batch->reason, "retry.give_up_after has passed; ");
    if (is_given_up || (!is_retried && !is_halved))
        settle_rest(batch, batch->delivery == DELIVERY_DONE ? DELIVERY_DONE : DELIVERY_REFUSED);
    if (!is_retried)
        reporter_success(&sender->reporter);
    if ((account(sender, batch) && !is_given_up) || (is_halved && !is_retried))
        sender->failures = 0;
    if (is_retried)
        back_off(sender, batch);
    if (is_too_large)
        learn_size(sender, batch);
    else if (batch->delivery == DELIVERY_DONE)
        sender->size_limit = MIN(sender->size_limit + sender->size_limit / REGROWTH + 1, config->batch.max_size);
    counter_add(sender->destination.counters, COUNTER_HALVED, is_halved);
    size_t made = is_halved || is_retried ? requeue(sender, index, batch, 0, is_halved ? count / 2 : count) : 0;
    return is_halved ? made + requeue(sender, index + made, batch, count / 2, count) : made;
}

static void collect(struct sender *sender) {
    struct error *trouble = &sender->destination.transport->trouble;
    if (*trouble->text)
        reporter_failure(&sender->reporter, trouble->text);
    *trouble->text = 0;
    for (size_t i = 0; i < sender->queue.count;) {
        struct output_batch *batch = sender->queue.items[i];
        if (batch->delivery == DELIVERY_QUEUED || batch->delivery == DELIVERY_IN_FLIGHT) {
            i++;
            continue;
        }
        VECTOR_REMOVE(&sender->queue, i, 1);
        i += conclude(sender, i, batch);
        output_batch_free(sender->spare);
        sender->spare = batch;
    }
}

void sender_work(struct sender *sender, enum sender_pace pace, int64_t deadline) {
    struct transport *transport = sender->destination.transport;
    int64_t due = launch(sender, pace), report_due = reporter_catch_up(&sender->reporter);
    if (due)
        transport->wait(transport, MIN(deadline, MIN(due, report_due)));
    collect(sender);
}

/* The index of its first entry that is not settled; the last one's if all are. */
static size_t first_unsettled(struct output_batch *batch) {
    while (batch->settled + 1 < batch->entries.count &&
           batch->entries.items[batch->settled].delivery != DELIVERY_QUEUED)
        batch->settled++;
    return batch->settled;
}

const struct record_id *sender_oldest(const struct sender *sender) {
    struct output_batch *oldest = sender->queue.count ? sender->queue.items[0] : sender->open;
    return oldest ? &oldest->entries.items[first_unsettled(oldest)].id : NULL;
}

void sender_abandon(struct sender *sender) {
    VECTOR_EACH (batch, &sender->destination.transport->in_flight)
        account(sender, *batch);
}

static uint64_t count_in(struct output_batch *batch, uint64_t until) {
    size_t first = batch ? first_unsettled(batch) : 0, end = batch ? batch->entries.count : 0;
    while (end > first && batch->entries.items[end - 1].id.serial > until)
        end--;
    return end - first;
}

uint64_t sender_count(const struct sender *sender, uint64_t until) {
    uint64_t count = count_in(sender->open, until);
    VECTOR_EACH (batch, &sender->queue)
        count += count_in(*batch, until);
    return count;
}

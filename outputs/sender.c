#include "outputs/sender.h"

#include "core/base/hash.h"
#include "core/base/thread.h"
#include "core/text/number.h"
#include "outputs/accounting.h"

#define RETRY_AFTER_LIMIT HOUR
/* After batches were halved, each delivered batch raises the size limit by this fraction of itself. */
#define REGROWTH 64
/* Only a destination that says so is believed to need batches smaller than this. */
#define GUESSED_MIN_SIZE (32 * KIB)
/* The first probes are records near the oldest, as these disturb the order least. */
#define NEAR_PROBES 3
#define MAX_SENT_AHEAD 1024
/* After so many failures in a row the waits are long, so a batch is split down to an eighth at once. */
#define FAILURES_BEFORE_EIGHTHS 4

int sender_open(struct sender *sender, const struct output_config *config, struct waker *waker,
                struct counters *counters, struct error *error) {
    *sender = (struct sender){ .size_limit = config->batch.max_size };
    reporter_init(&sender->reporter, &sender->destination);
    return destination_open(&sender->destination, config, waker, counters, error);
}

void sender_close(struct sender *sender) {
    reporter_destroy(&sender->reporter);
    destination_close(&sender->destination);
    batch_queue_free(&sender->queue);
    output_batch_free(sender->probe);
    VECTOR_FREE(&sender->sent_ahead);
    string_list_free(&sender->stores);
    buffer_free(&sender->ref);
}

void sender_trim(struct sender *sender) {
    batch_queue_trim(&sender->queue);
    buffer_free(&sender->destination.entry);
    buffer_free(&sender->destination.scratch);
}

bool sender_has_room(const struct sender *sender) {
    return sender->queue.closed.count <= sender->destination.transport->window;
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

static const char *keep_store_name(struct sender *sender, const char *store) {
    VECTOR_EACH (name, &sender->stores)
        if (!strcmp(*name, store))
            return *name;
    return VECTOR_PUSH(&sender->stores, memory_string(span_of(store)));
}

static struct record_id encode(struct sender *sender, const struct record *record, const struct chunk_id *origin,
                               const char *store) {
    struct destination *to = &sender->destination;
    to->entry.size = to->group.size = to->scratch.size = to->value.size = 0;
    to->config->kind->encode(to, record, &(struct record_place){ ref_of(sender, origin, record->serial), store });
    return (struct record_id){ *origin, record->serial, record->write_time, keep_store_name(sender, store) };
}

/* Forgets the delivered probes up to this serial, and returns whether its record was one of them. */
static bool pass_sent_ahead(struct sender *sender, uint64_t serial) {
    bool was_sent = false;
    for (size_t i = sender->sent_ahead.count; i--;) {
        was_sent |= sender->sent_ahead.items[i] == serial;
        if (sender->sent_ahead.items[i] <= serial)
            VECTOR_REMOVE(&sender->sent_ahead, i, 1);
    }
    return was_sent;
}

void sender_add(struct sender *sender, const struct record *record, const struct chunk_id *origin, const char *store) {
    struct destination *to = &sender->destination;
    struct record_id id = encode(sender, record, origin, store);
    if (pass_sent_ahead(sender, record->serial))
        batch_queue_close(&sender->queue); /* A range of refused records must not span this delivered one. */
    else
        batch_queue_add(&sender->queue, &id, buffer_span(&to->group), buffer_span(&to->entry), sender->size_limit,
                        to->config->batch.max_records);
}

static void start_sending(struct sender *sender, struct output_batch *batch) {
    struct transport *transport = sender->destination.transport;
    ASSERT(transport->in_flight.count < transport->window);
    output_batch_begin_try(batch, clock_steady());
    VECTOR_PUSH(&transport->in_flight, batch);
    transport->send(transport, batch);
}

bool sender_offer_probe(struct sender *sender, const struct record *record, const struct chunk_id *origin,
                        const char *store) {
    ASSERT(!sender->probe);
    struct destination *to = &sender->destination;
    VECTOR_EACH (serial, &sender->sent_ahead)
        if (*serial == record->serial)
            return false;
    /* What encoding changes in the record is counted once, when the record is added. */
    struct counters *counters = to->counters, uncounted = { 0 };
    to->counters = &uncounted;
    struct record_id id = encode(sender, record, origin, store);
    to->counters = counters;
    sender->probe = memory_zeroed(sizeof *sender->probe);
    output_batch_add(sender->probe, &id, buffer_span(&to->group), buffer_span(&to->entry));
    return true;
}

/* A run of bad records may be longer than all that is held, so later probes are the newest record or any, in turn. */
static void choose_probe(struct sender *sender) {
    uint64_t held = batch_queue_count(&sender->queue, UINT64_MAX),
             first = sender->queue.closed.items[0]->entries.count == 1;
    unsigned number = sender->probes++;
    bool is_near = number < NEAR_PROBES && first + number < held, wants_newest = number % 2;
    if (!is_near && sender->look_ahead && sender->sent_ahead.count < MAX_SENT_AHEAD &&
        (wants_newest || first == held || hash_random() % 2))
        sender->look_ahead(sender, wants_newest);
    if (sender->probe || first == held)
        return;
    uint64_t position = is_near ? first + number : wants_newest ? held - 1 : first + hash_random() % (held - first);
    sender->probe = memory_zeroed(sizeof *sender->probe);
    batch_queue_copy_record(&sender->queue, position, sender->probe);
}

static void report_rejection(struct sender *sender) {
    struct error reason = sender->queue.closed.items[0]->reason;
    error_prefix(&reason, "it takes no record, so none counts as refused yet: ");
    reporter_failure(&sender->reporter, reason.text);
}

/* Sends a probe if one may go now. Returns the time to wait until: TIME_NEVER for an answer, or 0 for no wait. */
static int64_t launch_probe(struct sender *sender) {
    if (sender_has_in_flight(sender))
        return TIME_NEVER;
    if (sender->queue.closed.items[0]->retry_after && clock_steady() < sender->retry_at)
        return sender->retry_at;
    sender->wants_probe = false;
    choose_probe(sender);
    if (sender->probe)
        start_sending(sender, sender->probe);
    else
        report_rejection(sender);
    return sender_has_in_flight(sender) ? TIME_NEVER : 0;
}

/*
 * After a failure the batches go one by one, until all parts of the one that failed are settled. So nothing else is in
 * flight beside a probe, which conclude_probe relies on.
 */
static size_t window_now(const struct sender *sender) {
    bool is_careful = sender->failures || (sender->queue.closed.count && sender->queue.closed.items[0]->history.cause);
    return is_careful ? 1 : sender->destination.transport->window;
}

/* Sends the batches that are due. Returns when the next is due, or TIME_NEVER; 0 if one has its answer already. */
static int64_t launch(struct sender *sender, enum sender_pace pace) {
    struct transport *transport = sender->destination.transport;
    if (pace == SENDER_FINISHING)
        return TIME_NEVER;
    if (sender->wants_probe)
        return launch_probe(sender);
    for (size_t next = 0; transport->in_flight.count < window_now(sender); next++) {
        struct output_batch *batch = batch_queue_at(&sender->queue, next);
        /* The cursor waits for the oldest batch, so a crash repeats all that gets ahead of it. */
        if (!batch || batch->number >= batch_queue_at(&sender->queue, 0)->number + transport->window)
            break;
        int64_t due = sender->retry_at;
        if (batch == sender->queue.open && pace == SENDER_STEADY)
            due = MAX(due, batch->opened + sender->destination.config->batch.max_age);
        if (clock_steady() < due)
            return due;
        if (batch == sender->queue.open)
            batch_queue_close(&sender->queue);
        if (batch->delivery != DELIVERY_QUEUED)
            continue;
        size_t in_flight = transport->in_flight.count;
        start_sending(sender, batch);
        if (transport->in_flight.count <= in_flight)
            return 0;
    }
    return TIME_NEVER;
}

/*
 * Only the first of a series of halvings sets the limit, as an outage halves a batch all the way down. For the same
 * reason a batch that was far from full sets it only if the destination has said that it is too large. One huge record
 * says nothing about how large the other batches may be, and neither does a rejection.
 */
static void learn_size(struct sender *sender, const struct output_batch *batch) {
    if (sender->has_halved || batch->delivery == DELIVERY_REJECTED)
        return;
    sender->has_halved = true;
    if (batch->delivery != DELIVERY_TOO_LARGE && batch->size < MAX(sender->size_limit / 4, GUESSED_MIN_SIZE))
        return;
    VECTOR_EACH (entry, &batch->entries)
        if (entry->size > batch->size / 4)
            return;
    sender->size_limit = MIN(sender->size_limit, batch->size / 2);
}

static void heed_retry_after(struct sender *sender, const struct output_batch *batch) {
    int64_t asked = MIN(batch->retry_after, RETRY_AFTER_LIMIT);
    sender->retry_at =
        MAX(sender->retry_at, clock_steady() + asked + (int64_t)(hash_random() % (uint64_t)(asked / 10 + 1)));
    counter_add(sender->destination.counters, COUNTER_RETRIES, 1);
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
    heed_retry_after(sender, batch);
}

static void note_progress(struct sender *sender) {
    sender->failures = 0;
    reporter_success(&sender->reporter);
}

static void note_taken(struct sender *sender, const struct taken *taken) {
    retry_note_taken(&sender->evidence, taken, sender->queue.closed.items, sender->queue.closed.count, clock_steady());
    sender->probes = 0;
    sender->has_halved = false;
    note_progress(sender);
}

static void refuse(struct sender *sender, size_t index) {
    struct output_batch *batch = batch_queue_at(&sender->queue, index);
    bool is_exact = batch->history.failures && (batch->is_itemized || batch->entries.count == 1);
    accounting_refuse_rest(batch);
    batch_queue_remove_settled(&sender->queue, index, accounting_count(&sender->reporter, batch, !is_exact).refused);
}

static void split(struct sender *sender, size_t index, unsigned halvings) {
    const struct output_batch *batch = sender->queue.closed.items[index];
    learn_size(sender, batch);
    for (; halvings && batch->entries.count > 1; halvings--) {
        batch_queue_halve(&sender->queue, index);
        counter_add(sender->destination.counters, COUNTER_HALVED, 1);
    }
}

static void handle_failure(struct sender *sender, size_t index) {
    const struct retry_config *retry = &sender->destination.config->retry;
    struct output_batch *batch = sender->queue.closed.items[index];
    int64_t now = clock_steady();
    enum retry_action action =
        retry_decide(&sender->evidence, batch, retry->bisect || sender->destination.transport->bisects, now);
    bool waits = action == RETRY_WAIT || action == RETRY_PROBE || action == RETRY_HALVE_AND_WAIT;
    bool gives_up = waits && retry->give_up_after && now - batch->history.first_failure >= retry->give_up_after;
    if (waits)
        back_off(sender, batch);
    if (action == RETRY_PROBE && index == 0 && !gives_up)
        sender->wants_probe = true; /* If the probe is taken, the output is not failing. */
    else if (waits)
        reporter_failure(&sender->reporter, batch->reason.text);
    if (gives_up)
        error_prefix(&batch->reason, "retry.give_up_after has passed; ");
    if (action == RETRY_REFUSE)
        note_progress(sender);
    if (gives_up || action == RETRY_REFUSE) {
        refuse(sender, index);
        return;
    }
    if (action == RETRY_HALVE || action == RETRY_HALVE_AND_WAIT)
        split(sender, index, waits && sender->failures >= FAILURES_BEFORE_EIGHTHS ? 3 : 1);
    batch->delivery = DELIVERY_QUEUED;
}

static void conclude(struct sender *sender, size_t index) {
    struct output_batch *batch = sender->queue.closed.items[index];
    accounting_read_answer(batch);
    struct settled settled = accounting_count(&sender->reporter, batch, false);
    if (batch->delivery == DELIVERY_DONE)
        sender->size_limit =
            MIN(sender->size_limit + sender->size_limit / REGROWTH + 1, sender->destination.config->batch.max_size);
    bool has_rest = batch_queue_remove_settled(&sender->queue, index, settled.taken.records + settled.refused);
    if (has_rest)
        retry_note_failure(batch, clock_steady());
    if (settled.taken.records)
        note_taken(sender, &settled.taken);
    else if (settled.refused)
        note_progress(sender);
    if (has_rest)
        handle_failure(sender, index);
}

static void conclude_probe(struct sender *sender) {
    struct output_batch *probe = sender->probe;
    accounting_read_answer(probe);
    if (probe->delivery == DELIVERY_AMENDED) {
        probe->delivery = DELIVERY_QUEUED;
        start_sending(sender, probe);
        return;
    }
    sender->probe = NULL;
    struct settled settled = accounting_count(&sender->reporter, probe, false);
    uint64_t serial = probe->entries.items[0].id.serial;
    if ((settled.taken.records || settled.refused) &&
        (settled.taken.batch_number = batch_queue_remove_record(&sender->queue, serial)) == UINT64_MAX)
        VECTOR_PUSH(&sender->sent_ahead, serial);
    if (settled.taken.records) {
        note_taken(sender, &settled.taken);
        sender->retry_at = 0;
    } else {
        heed_retry_after(sender, probe);
        report_rejection(sender);
    }
    output_batch_free(probe);
}

static void collect(struct sender *sender) {
    struct error *trouble = &sender->destination.transport->trouble;
    if (*trouble->text)
        reporter_failure(&sender->reporter, trouble->text);
    *trouble->text = 0;
    while (sender->probe && output_batch_has_answer(sender->probe))
        conclude_probe(sender);
    for (size_t i = 0; i < sender->queue.closed.count;) {
        if (output_batch_has_answer(sender->queue.closed.items[i]))
            conclude(sender, i);
        else
            i++;
    }
}

void sender_work(struct sender *sender, enum sender_pace pace, int64_t deadline) {
    ASSERT(thread_is(THREAD_OUTPUT) || thread_is(THREAD_MAIN)); /* `replay` sends from its main thread. */
    struct transport *transport = sender->destination.transport;
    int64_t due = launch(sender, pace), report_due = reporter_catch_up(&sender->reporter);
    if (due)
        transport->wait(transport, MIN(deadline, MIN(due, report_due)));
    collect(sender);
}

bool sender_is_rejected(const struct sender *sender) {
    enum delivery cause = sender->queue.closed.count ? sender->queue.closed.items[0]->history.cause : DELIVERY_QUEUED;
    return sender_is_failing(sender) && (cause == DELIVERY_REJECTED || cause == DELIVERY_TOO_LARGE);
}

void sender_refuse_all(struct sender *sender) {
    ASSERT(!sender_has_in_flight(sender));
    struct error reason = sender->queue.closed.items[0]->reason;
    sender->wants_probe = false;
    for (struct output_batch *batch; (batch = batch_queue_at(&sender->queue, 0)); refuse(sender, 0))
        batch->reason = reason;
}

void sender_abandon(struct sender *sender) {
    VECTOR_EACH (batch, &sender->destination.transport->in_flight)
        accounting_count(&sender->reporter, *batch, false);
}

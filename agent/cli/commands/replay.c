/* `replay` searches and sends in its own process, so it needs no agent and leaves the output's cursor alone. */
#include "agent/cli/console.h"
#include "agent/cli/progress.h"
#include "outputs/sender.h"

#define PROGRESS_INTERVAL (200 * MILLISECOND)
/*
 * When a destination keeps rejecting the last few records, no later record can show whether they are at fault, so they
 * are counted as refused. That loses nothing, as they stay in the store.
 */
#define FEW_RECORDS 100
#define TRIES_FOR_THE_LAST_FEW 4

struct replay_flags {
    int64_t give_up_after;
};

static const struct option_spec flags[] = {
    { .key = "give_up_after",
      .type = OPTION_DURATION,
      .offset = offsetof(struct replay_flags, give_up_after),
      .fallback = "30s",
      .help = "Stop when sending has failed for this long; by default 30s, and 0 never stops" },
    { 0 },
};

struct replay {
    struct console console;
    struct sender sender;
    struct counters counters;
    struct progress progress;
    int64_t patience, last_progress;
    uint64_t total, settled;
};

static struct waker waker = { .fd = -1 };

static void on_interrupt(int number) {
    (void)number;
    waker_cancel_at(&waker, 0);
}

static int work(struct replay *replay, enum sender_pace pace, int64_t longest) {
    struct error *error = &replay->console.error;
    sender_work(&replay->sender, pace, clock_steady() + longest);
    uint64_t settled = counter_get(&replay->counters, COUNTER_SENT) + counter_get(&replay->counters, COUNTER_REFUSED);
    if (settled > replay->settled || !sender_is_failing(&replay->sender))
        replay->last_progress = clock_steady();
    if (settled > replay->settled)
        progress_update(&replay->progress, settled, counter_get(&replay->counters, COUNTER_SENT_BYTES), settled);
    replay->settled = settled;
    if (waker_is_cancelled(&waker))
        return error_set(error, -EINTR, "interrupted");
    if (replay->patience && clock_steady() - replay->last_progress >= replay->patience)
        return error_set(error, -ETIMEDOUT, "giving up: %s", reporter_trouble(&replay->sender.reporter).text);
    return 0;
}

static int count_hit(void *context, const struct hit *hit) {
    ((struct replay *)context)->total += hit->weight;
    return waker_is_cancelled(&waker) ? -EINTR : 0;
}

static int send_hit(void *context, const struct hit *hit) {
    struct replay *replay = context;
    size_t queued = replay->sender.queue.closed.count;
    sender_add(&replay->sender, &hit->record, hit->origin, hit->store);
    int status = replay->sender.queue.closed.count > queued ? work(replay, SENDER_STEADY, 0) : 0;
    while (status == 0 && !sender_has_room(&replay->sender))
        status = work(replay, SENDER_STEADY, PROGRESS_INTERVAL);
    return status;
}

static int count_all(struct replay *replay, uint64_t visible_serial) {
    struct search_scope scope = search_session_scope(&replay->console.session);
    struct search_report report = { 0 };
    int status = search_scope_run(
        &scope,
        (struct search_settings){
            &replay->console.session.query, { .only_tally = true }, .emit = count_hit, .context = replay },
        visible_serial, &report, &replay->console.error);
    string_list_free(&report.warnings);
    return status;
}

static int send_the_last(struct replay *replay) {
    struct sender *sender = &replay->sender;
    int status = 0;
    while (status == 0 && batch_queue_oldest(&sender->queue)) {
        if (replay->patience && sender->failures >= TRIES_FOR_THE_LAST_FEW && sender_is_rejected(sender) &&
            !sender_has_in_flight(sender) && batch_queue_count(&sender->queue, UINT64_MAX) <= FEW_RECORDS)
            sender_refuse_all(sender);
        status = work(replay, SENDER_FLUSHING, batch_queue_oldest(&sender->queue) ? PROGRESS_INTERVAL : 0);
    }
    return status;
}

static int search_and_send(struct replay *replay, uint64_t visible_serial) {
    struct console *console = &replay->console;
    console->answer = answer_new(&(struct answer_settings){
        &console->session.query, search_session_scope(&console->session), BLOCK_ALL_TEXTS, send_hit, replay });
    int status = answer_run(console->answer, visible_serial, &console->error);
    for (const char *notice; (notice = answer_take_notice(console->answer));)
        log_warning("%s", notice);
    return status < 0 ? status : send_the_last(replay);
}

static void tell_how_to_go_on(struct replay *replay) {
    const struct record_id *next = batch_queue_oldest(&replay->sender.queue);
    SCOPED_BUFFER struct buffer ref = { 0 };
    if (!next || !replay->settled)
        return;
    ref_append(&ref, &next->origin, replay->console.session.query.is_reverse ? next->serial + 1 : next->serial - 1);
    log_info("to go on from here, add after=%s to the query", buffer_string(&ref));
}

static int send_all(struct replay *replay) {
    struct error *error = &replay->console.error;
    uint64_t visible_serial = data_dir_visible_serial(&replay->console.session.dir);
    error_format(error, "interrupted");
    int status = count_all(replay, visible_serial);
    if (status < 0)
        return status;
    log_info("sending %llu records to %s", (unsigned long long)replay->total, replay->sender.destination.place);
    replay->progress = progress_start(replay->total);
    replay->progress.has_log_lines = true;
    replay->last_progress = clock_steady();
    status = search_and_send(replay, visible_serial);
    progress_clear(&replay->progress);
    unsigned long long refused = counter_get(&replay->counters, COUNTER_REFUSED);
    log_info("sent %llu records; %s%llu were refused", (unsigned long long)replay->settled - refused,
             counter_get(&replay->counters, COUNTER_MAYBE_KEPT) ? "up to " : "", refused);
    if (status < 0)
        tell_how_to_go_on(replay);
    return status == 0 && (refused || answer_report(replay->console.answer)->damaged)
               ? error_set(error, -EIO, "not all records have arrived")
               : status;
}

static int open_and_send(struct replay *replay) {
    struct error *error = &replay->console.error;
    if (replay->console.session.query.pipeline.first)
        return error_set(error, -EINVAL,
                         "it sends records as they were written, so the query cannot have pipes or order=");
    int status = waker_open(&waker, error);
    if (status < 0)
        return status;
    status = sender_open(&replay->sender, replay->console.config.outputs.items[0], &waker, &replay->counters, error) < 0
                 ? -EINVAL
                 : 0;
    replay->sender.reporter.is_for_replay = true;
    replay->sender.evidence.is_reverse = replay->console.session.query.is_reverse;
    command_catch_interrupt(on_interrupt);
    if (status == 0)
        status = send_all(replay);
    sender_close(&replay->sender);
    return status;
}

static enum exit_code run(const struct invocation *invocation) {
    if (invocation->argument_count < 2) {
        log_error("name an output, and then a query, or '*' for everything; see `logyard replay --help`");
        return EXIT_WRONG_CALL;
    }
    struct replay replay = { .patience = ((const struct replay_flags *)invocation->flags)->give_up_after };
    struct config_request request = invocation->config;
    request.only_output = invocation->arguments[0];
    int status = console_open(&replay.console, request, &(struct time_flags){ 0 }, invocation->arguments + 1,
                              invocation->argument_count - 1);
    return console_close(&replay.console, status < 0 ? status : open_and_send(&replay));
}

const struct command replay_command = {
    .name = "replay",
    .arguments = "OUTPUT QUERY",
    .summary = "Send what a query finds to an output, ignoring that output's own store and filter",
    .examples = "logyard replay central 'app=checkout last=2h'\nlogyard replay central 'store=main "
                "start=2026-12-19T08:00Z end=2026-12-19T09:00Z'",
    .flags = flags,
    .flags_size = sizeof(struct replay_flags),
    .run = run,
};

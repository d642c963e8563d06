/* The self input stores the agent's own log messages. Any thread may log, so they reach the loop by a mailbox. */
#include "core/base/log.h"
#include "inputs/mailbox.h"

struct self {
    struct batch_sink *sink;
    struct mailbox *mailbox;
    struct log_listener listener;
};

static const struct option_spec options[] = { { 0 } };

static void hear(struct log_listener *listener, enum log_severity severity, struct span text) {
    struct self *input = CONTAINER_OF(listener, struct self, listener);
    SCOPED_BUFFER struct buffer attrs = { 0 };
    struct batch *batch = batch_new();
    attrs_append_string(&attrs, SPAN("app"), SPAN("logyard"));
    buffer_append(&attrs, input->sink->attrs);
    struct record *record = batch_add(batch, arena_copy(&batch->arena, text));
    record->level = severity == SEVERITY_ERROR ? LEVEL_ERROR : severity == SEVERITY_WARNING ? LEVEL_WARN : LEVEL_INFO;
    record->source_time = batch->ingest_time;
    record->source_attrs = arena_copy(&batch->arena, buffer_span(&attrs));
    if (mailbox_offer(input->mailbox, batch))
        return;
    counter_add(&input->sink->counters, COUNTER_DROPPED, 1);
    batch_free(batch);
}

static int open_input(const void *settings, struct batch_sink *sink, void **out, struct error *error) {
    struct self *input = *out = memory_zeroed(sizeof *input);
    (void)settings, (void)error;
    *input = (struct self){ sink, mailbox_new(sink), { .hear = hear } };
    sink->announce(sink, "messages", "of the agent");
    log_add_listener(&input->listener);
    return 0;
}

static void close_input(void *state) {
    struct self *input = state;
    log_remove_listener(&input->listener);
    mailbox_close(input->mailbox);
    free(input);
}

const struct input_kind self_input = {
    "self", "The agent's own messages", options, 1, NULL, .open = open_input, .close = close_input
};

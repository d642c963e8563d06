#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <unistd.h>

#include "agent/command.h"
#include "agent/printer.h"
#include "agent/reading.h"
#include "core/log.h"

#define FOLLOW_POLL_MILLISECONDS 100
/* With no writer there is no horizon to watch, yet an import may come and go between two looks. */
#define POLLS_WITHOUT_WRITER 4
#define FOLLOW_BACKLOG 10

struct query_flags {
    int output;
    bool follow, explain;
};

static const struct option_spec flags[] = {
    { .key = "output",
      .letter = 'o',
      .type = OPTION_CHOICE,
      .offset = offsetof(struct query_flags, output),
      .fallback = "text",
      .choices = (const char *const[]){ "text", "raw", "json", "csv", NULL },
      .help = "How to print each record" },
    { .key = "follow",
      .letter = 'f',
      .type = OPTION_BOOL,
      .offset = offsetof(struct query_flags, follow),
      .help = "Go on printing records as they arrive" },
    { .key = "explain",
      .type = OPTION_BOOL,
      .offset = offsetof(struct query_flags, explain),
      .help = "Say on stderr how many chunks and blocks each step skipped" },
    { 0 },
};

struct session {
    struct reading reading;
    struct printer printer;
    struct search *search;
    uint64_t count, oldest_serial;
    size_t warnings_shown;
    bool output_failed;
};

static volatile sig_atomic_t is_interrupted;

static int emit(void *context, const struct hit *hit) {
    struct session *session = context;
    session->count += hit->weight;
    int status = session->reading.query.counts ? 0 : printer_add_record(&session->printer, hit);
    session->output_failed = status < 0;
    return status;
}

static int note_oldest(void *context, const struct hit *hit) {
    ((struct session *)context)->oldest_serial = hit->record.serial;
    return 0;
}

/* Someone who follows on a terminal wants what is happening, not all that ever did. */
static int skip_to_recent(struct session *session) {
    struct query recent = session->reading.query;
    recent.is_reverse = true;
    recent.limit = FOLLOW_BACKLOG;
    struct search *search =
        search_new(&(struct search_settings){ &recent, { 0 }, session->reading.index, note_oldest, session });
    int status = reading_search(&session->reading, search, data_dir_horizon(&session->reading.dir), true);
    search_free(search);
    session->reading.query.serials.first = MAX(session->reading.query.serials.first, session->oldest_serial);
    return status;
}

static int flush(struct session *session) {
    const struct search_report *report = search_report(session->search);
    int status = printer_flush(&session->printer);
    session->output_failed = status < 0;
    while (session->warnings_shown < report->warnings.count)
        log_warning("%s", report->warnings.items[session->warnings_shown++]);
    return status;
}

static void on_interrupt(int number) {
    (void)number;
    is_interrupted = 1;
}

static int follow(struct session *session, uint64_t horizon) {
    command_catch_interrupt(on_interrupt);
    int status = 0;
    for (unsigned polls = 1; status == 0 && !is_interrupted && !search_is_done(session->search); polls++) {
        if (poll(&(struct pollfd){ .fd = STDOUT_FILENO }, 1, FOLLOW_POLL_MILLISECONDS) > 0) /* The reader has gone. */
            break;
        uint64_t previous = horizon;
        horizon = data_dir_horizon(&session->reading.dir);
        if (horizon == previous && (horizon != HORIZON_NONE || polls % POLLS_WITHOUT_WRITER))
            continue;
        if ((status = reading_search(&session->reading, session->search, horizon, false)) == 0)
            status = flush(session);
    }
    return status;
}

static void explain(const struct search_report *report, uint64_t count) {
    const struct {
        const char *what;
        uint64_t number;
    } lines[] = {
        { "chunks", report->chunks },
        { "  skipped by time or level", report->chunks_skipped },
        { "blocks in the other chunks", report->blocks },
        { "  skipped by time or level", report->blocks_skipped[BY_SUMMARY] },
        { "  skipped by the index", report->blocks_skipped[BY_INDEX] },
        { "  skipped by token filters", report->blocks_skipped[BY_TOKEN_FILTER] },
        { "  read", report->blocks_read },
        { "    with their text rebuilt", report->blocks_rendered },
        { "records matched", count },
    };
    for (size_t i = 0; i < COUNT_OF(lines); i++)
        fprintf(stderr, "%-28s %10llu\n", lines[i].what, (unsigned long long)lines[i].number);
}

static int search(struct session *session, const struct query_flags *given) {
    const struct query *query = &session->reading.query;
    bool wants_recent =
        given->follow && session->printer.style.is_terminal && !query->has_start && query->limit == UINT64_MAX;
    int status = wants_recent ? skip_to_recent(session) : 0;
    if (status < 0)
        return status;
    struct scan_needs needs = { query->counts ? 0 : printer_texts(&session->printer), query->counts };
    session->search = search_new(&(struct search_settings){ query, needs, session->reading.index, emit, session });
    if (!query->counts)
        printer_begin_records(&session->printer);
    uint64_t horizon = data_dir_horizon(&session->reading.dir);
    if ((status = reading_search(&session->reading, session->search, horizon, true)) < 0)
        return status;
    if (query->counts)
        printer_add_count(&session->printer, session->count);
    if ((status = flush(session)) == 0 && given->follow)
        status = follow(session, horizon);
    const struct search_report *report = search_report(session->search);
    if (report->damaged)
        log_warning("the results are incomplete; `logyard verify` lists all the damage");
    if (report->regex_gave_up)
        log_warning(
            "a regular expression reached its limit of work on %llu records, which count as no match; make it simpler",
            (unsigned long long)report->regex_gave_up);
    if (given->explain)
        explain(report, session->count);
    return status;
}

static int prepare(struct reading *reading, const struct invocation *invocation) {
    struct config_request request = invocation->config;
    request.is_glance = true;
    int status = reading_open(reading, &request, invocation->arguments, invocation->argument_count);
    const struct query *query = &reading->query;
    if (status != -EINVAL && ((const struct query_flags *)invocation->flags)->follow &&
        (query->counts || query->is_reverse))
        return error_set(&reading->error, -EINVAL, "-f has no end, so it cannot go with %s",
                         query->counts ? "`stats`" : "reverse=true");
    return status;
}

static enum exit_code run(const struct invocation *invocation) {
    const struct query_flags *given = invocation->flags;
    struct session session = { .printer = printer_new((enum output_form)given->output) };
    int status = prepare(&session.reading, invocation);
    if (status == 0)
        status = search(&session, given);
    search_free(session.search);
    reading_close(&session.reading);
    printer_free(&session.printer);
    if (status == 0 || session.output_failed)
        return status == 0 || status == -EPIPE ? EXIT_OK : EXIT_FAILED;
    return command_fail(status == -EINVAL ? EXIT_WRONG_CALL : EXIT_FAILED, &session.reading.error);
}

const struct command query_command = {
    .name = "query",
    .arguments = "[QUERY]",
    .summary = "Search the stores, with or without a running agent",
    .examples =
        "logyard query 'level>=warn last=1h'\nlogyard query '\"connection reset\" host=web-* reverse=true limit=20'\n"
        "logyard query -o json 'status>=500 | stats count'\nlogyard query -f app=sshd",
    .flags = flags,
    .flags_size = sizeof(struct query_flags),
    .run = run,
};

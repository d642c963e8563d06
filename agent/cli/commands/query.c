/* `logyard query` searches the stores in its own process, and with -f goes on polling for new records. */
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <unistd.h>

#include "agent/cli/console.h"
#include "core/text/number.h"

#define FOLLOW_POLL_MILLISECONDS 100
/* With no writer there is no visible serial to watch, yet an import may come and go between two looks. */
#define POLLS_WITHOUT_WRITER 4
#define FOLLOW_BACKLOG 10

struct query_flags {
    int output;
    bool follow, explain;
    uint64_t after_context, before_context, context, memory;
    char *lines;
    struct time_flags times;
};

static const struct option_spec flags[] = {
    { .key = "output",
      .letter = 'o',
      .type = OPTION_CHOICE,
      .offset = offsetof(struct query_flags, output),
      .fallback = "text",
      .choices = output_form_names,
      .help = "How to print the results" },
    { .key = "follow",
      .letter = 'f',
      .type = OPTION_BOOL,
      .offset = offsetof(struct query_flags, follow),
      .help = "Go on printing records as they arrive" },
    { .key = "lines",
      .letter = 'n',
      .type = OPTION_STRING,
      .offset = offsetof(struct query_flags, lines),
      .placeholder = "N|all",
      .help = "Print only the last N results; with -f, start with the last N matches" },
    { .key = "after_context",
      .letter = 'A',
      .type = OPTION_COUNT,
      .offset = offsetof(struct query_flags, after_context),
      .placeholder = "N",
      .help = "Also show the N records of the same source after each match" },
    { .key = "before_context",
      .letter = 'B',
      .type = OPTION_COUNT,
      .offset = offsetof(struct query_flags, before_context),
      .placeholder = "N",
      .help = "Also show the N records of the same source before each match" },
    { .key = "context",
      .letter = 'C',
      .type = OPTION_COUNT,
      .offset = offsetof(struct query_flags, context),
      .placeholder = "N",
      .help = "Also show the N records of the same source before and after each match" },
    { .key = "memory",
      .type = OPTION_SIZE,
      .offset = offsetof(struct query_flags, memory),
      .fallback = "128MiB",
      .minimum = "64KiB",
      .maximum = "4000MiB",
      .placeholder = "SIZE",
      .help = "The most memory that one pipe may use; by default 128MiB" },
    { .key = "explain",
      .type = OPTION_BOOL,
      .offset = offsetof(struct query_flags, explain),
      .help = "Say on stderr how many chunks and blocks each step skipped" },
    { 0 },
};

static volatile sig_atomic_t is_interrupted;

static void on_interrupt(int number) {
    (void)number;
    is_interrupted = 1;
}

static int follow(struct console *console, uint64_t visible_serial) {
    command_catch_interrupt(on_interrupt);
    answer_advise(console->answer, visible_serial);
    int status = console_flush(console, false);
    for (unsigned polls = 1; status == 0 && !is_interrupted && !answer_is_done(console->answer); polls++) {
        if (poll(&(struct pollfd){ .fd = STDOUT_FILENO }, 1, FOLLOW_POLL_MILLISECONDS) > 0) /* stdout was closed. */
            break;
        uint64_t previous = visible_serial;
        visible_serial = data_dir_visible_serial(&console->session.dir);
        if (visible_serial == previous && (visible_serial != ALL_SERIALS_VISIBLE || polls % POLLS_WITHOUT_WRITER))
            continue;
        if ((status = answer_run(console->answer, visible_serial, &console->error)) == 0)
            status = console_flush(console, false);
    }
    return status;
}

static void explain(const struct answer *answer) {
    const struct search_report *report = answer_report(answer);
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
        { "records matched", answer_matched(answer) },
    };
    for (size_t i = 0; i < COUNT_OF(lines); i++)
        fprintf(stderr, "%-28s %10llu\n", lines[i].what, (unsigned long long)lines[i].number);
}

static int apply_flags(struct query *query, const struct query_flags *given, struct error *error) {
    query->context_before = given->before_context ? given->before_context : given->context;
    query->context_after = given->after_context ? given->after_context : given->context;
    query->pipeline.memory_limit = given->memory;
    if ((query->context_before || query->context_after) && query->pipeline.first)
        return error_set(error, -EINVAL,
                         "context shows records as they were written, so it cannot go with pipes or order=");
    const char *obstacle = given->follow ? answer_obstacle_to_following(query) : NULL;
    return obstacle ? error_set(error, -EINVAL, "-f has no end, so it cannot go with %s", obstacle) : 0;
}

static int keep_last(struct console *console, const struct query_flags *given, uint64_t visible_serial) {
    struct query *query = &console->session.query;
    /* Someone who follows on a terminal wants what is happening, not all that ever did. */
    bool wants_recent = given->follow && isatty(STDOUT_FILENO) && !query->has_start && query->limit == UINT64_MAX;
    uint64_t count = FOLLOW_BACKLOG;
    if (given->lines ? !strcmp(given->lines, "all") : !wants_recent)
        return 0;
    if (given->lines && !number_parse_unsigned(span_of(given->lines), &count))
        return error_set(&console->error, -EINVAL, "-n takes a whole number, such as 20, or all");
    bool is_plain = !query->pipeline.first && query->limit == UINT64_MAX;
    if (is_plain || given->follow || query->context_before || query->context_after)
        return search_session_skip_to_recent(&console->session, count, visible_serial, &console->error);
    query_keep_last(query, count);
    return 0;
}

static int search(struct console *console, const struct query_flags *given) {
    uint64_t visible_serial = data_dir_visible_serial(&console->session.dir);
    int status = keep_last(console, given, visible_serial);
    if (status < 0 || (status = console_begin(console, (enum output_form)given->output, visible_serial)) < 0)
        return status;
    status = given->follow ? follow(console, visible_serial) : console_flush(console, true);
    if (given->explain)
        explain(console->answer);
    return status;
}

static enum exit_code run(const struct invocation *invocation) {
    struct console console = { 0 };
    const struct query_flags *given = invocation->flags;
    int status =
        console_open(&console, invocation->config, &given->times, invocation->arguments, invocation->argument_count);
    if (status != -EINVAL && apply_flags(&console.session.query, given, &console.error) < 0)
        status = -EINVAL;
    return console_close(&console, status < 0 ? status : search(&console, given));
}

const struct command query_command = {
    .name = "query",
    .arguments = "[QUERY]",
    .summary = "Search the stores, with or without a running agent",
    .examples = "logyard query 'level>=warn last=1h'\nlogyard query -C 3 '\"connection reset\" host=web-* reverse=true "
                "limit=20'\n"
                "logyard query 'status>=500 | stats count by bin(5m)'\nlogyard query 'last=1d | patterns | head "
                "20'\nlogyard query -f app=sshd\n"
                "logyard query --since '2 hours ago' -n 20 app=sshd",
    .flags = flags,
    .second_flags = time_options,
    .second_offset = offsetof(struct query_flags, times),
    .flags_size = sizeof(struct query_flags),
    .run = run,
};

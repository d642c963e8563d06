#include "agent/cli/console.h"

#include <unistd.h>

#include "core/base/assert.h"
#include "core/base/log.h"
#include "core/text/time/typed.h"
#include "query/native/compile.h"

#define FLUSH_SIZE (60 * KIB)

const struct option_spec time_options[] = {
    { .key = "since",
      .letter = 'S',
      .type = OPTION_STRING,
      .offset = offsetof(struct time_flags, since),
      .placeholder = "TIME",
      .help = "Only events from this time on, such as 08:00, yesterday or \"2 hours ago\"" },
    { .key = "until",
      .letter = 'U',
      .type = OPTION_STRING,
      .offset = offsetof(struct time_flags, until),
      .placeholder = "TIME",
      .help = "Only events before this time" },
    { .key = "timezone",
      .type = OPTION_STRING,
      .offset = offsetof(struct time_flags, timezone),
      .placeholder = "ZONE",
      .help = "The zone of typed times, of bins and of times in text output, such as " ZONE_EXAMPLES },
    { 0 },
};

static int read_time(const char *flag, const char *text, int64_t now, int64_t *out, struct error *error) {
    if (text && (*out = time_typed_loosely(span_of(text), now)) == TIME_UNKNOWN)
        return error_set(error, -EINVAL,
                         "--%s: \"%s\" is no time; write one such as \"2 hours ago\", " TIME_TYPED_EXAMPLES, flag,
                         text);
    return 0;
}

static int apply_time_flags(struct console *console, const struct time_flags *given, struct time_range *range) {
    struct error *error = &console->error;
    int64_t now = clock_wall();
    if ((given->timezone || isatty(STDOUT_FILENO)) && !search_session_set_zone(&console->session, given->timezone))
        return error_set(error, -EINVAL, "--timezone: there is no zone \"%s\"; name one such as " ZONE_EXAMPLES,
                         given->timezone);
    if (read_time("since", given->since, now, &range->earliest, error) < 0 ||
        read_time("until", given->until, now, &range->latest, error) < 0)
        return -EINVAL;
    if (range->earliest > range->latest)
        return error_set(error, -EINVAL, "--since is later than --until, so no record could match");
    range->latest -= given->until != NULL;
    return 0;
}

int console_open(struct console *console, struct config_request request, const struct time_flags *times,
                 char *const *words, size_t count) {
    struct time_range range = { INT64_MIN, INT64_MAX };
    struct query_options options = { .times = times->since || times->until ? &range : NULL };
    SCOPED_BUFFER struct buffer text = { 0 };
    for (size_t i = 0; i < count; i++)
        buffer_format(&text, "%s%s", i ? " " : "", words[i]);
    request.is_glance = true;
    if (apply_time_flags(console, times, &range) < 0 ||
        query_compile(span_of(buffer_string(&text)), &options, &console->session.query, &console->error) < 0 ||
        config_load(&request, &console->config, &console->error) < 0)
        return -EINVAL;
    console->session.query.has_start |= times->since != NULL;
    console->session.query.pipeline.may_spill = true;
    return search_session_open(&console->session, console->config.data_dir, &console->config, &console->error);
}

static int print(struct console *console) {
    int status = command_print(buffer_span(&console->printer.out));
    console->printer.out.size = 0;
    console->has_failed_to_print = status < 0;
    return status;
}

static int emit(void *context, const struct hit *row) {
    struct console *console = context;
    printer_add(&console->printer, row);
    return console->printer.out.size >= FLUSH_SIZE ? print(console) : 0;
}

int console_begin(struct console *console, enum output_form form, uint64_t visible_serial) {
    struct query *query = &console->session.query;
    printer_init(&console->printer, form, printer_style_of_stdout(), query);
    console->answer = answer_new(&(struct answer_settings){ query, search_session_scope(&console->session),
                                                            printer_texts(&console->printer), emit, console });
    return answer_run(console->answer, visible_serial, &console->error);
}

int console_flush(struct console *console, bool is_end) {
    ASSERT(console->answer);
    int status = is_end ? answer_finish(console->answer, &console->error) : 0;
    if (status < 0)
        return status;
    printer_catch_up(&console->printer, is_end);
    status = print(console);
    if (status == 0 && is_end)
        answer_advise(console->answer, data_dir_visible_serial(&console->session.dir));
    for (const char *notice; status == 0 && (notice = answer_take_notice(console->answer));)
        log_warning("%s", notice);
    return status;
}

enum exit_code console_close(struct console *console, int status) {
    answer_free(console->answer);
    printer_free(&console->printer);
    search_session_close(&console->session);
    config_free(&console->config);
    if (status == 0 || console->has_failed_to_print)
        return status == 0 || status == -EPIPE ? EXIT_OK : EXIT_FAILED;
    return command_fail(status == -EINVAL ? EXIT_WRONG_CALL : EXIT_FAILED, &console->error);
}

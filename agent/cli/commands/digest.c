/* `logyard digest` shows what the agent would make of the lines on standard input, and stores nothing. */
#include "agent/cli/command.h"
#include "agent/cli/file_feed.h"
#include "agent/ingest/router.h"
#include "core/base/utf8.h"
#include "core/record/field_list.h"
#include "core/text/json.h"
#include "inputs/syslog/batcher.h"

struct digest_flags {
    struct line_config lines;
    char *input;
    int output;
    struct source_config source;
};

static const struct option_spec flags[] = {
    { .key = "input",
      .type = OPTION_STRING,
      .offset = offsetof(struct digest_flags, input),
      .placeholder = "NAME",
      .help = "Treat the lines as this input would. The default is the only input if there is just one, and `import` "
              "otherwise" },
    { .key = "output",
      .letter = 'o',
      .type = OPTION_CHOICE,
      .offset = offsetof(struct digest_flags, output),
      .fallback = "text",
      .choices = (const char *const[]){ "text", "json", NULL },
      .help = "Print text for a person, or JSON for a program" },
    LINE_OPTIONS,
    { 0 },
};

struct trial {
    struct router router;
    struct source source;
    struct syslog_batcher syslog; /* has a sink only if the lines are treated as a syslog input's */
    bool wants_json;
    struct buffer out;
};

static void append_field(void *context, struct span key, struct span value) {
    struct trial *trial = context;
    if (trial->wants_json) {
        json_append_key(&trial->out, key);
        json_append_string(&trial->out, value);
        return;
    }
    buffer_append(&trial->out, SPAN("  field   "));
    utf8_append_printable(&trial->out, key, false);
    buffer_push(&trial->out, '=');
    utf8_append_printable(&trial->out, value, false);
    buffer_push(&trial->out, '\n');
}

static void append_stores(struct trial *trial, uint64_t routes) {
    for (uint64_t left = routes; left; left &= left - 1)
        buffer_format(&trial->out, trial->wants_json ? "%s\"%s\"" : "%s%s", left == routes ? "" : ", ",
                      trial->router.config->stores.items[__builtin_ctzll(left)].name);
}

static void append_text(struct trial *trial, const struct record *record, bool is_dropped) {
    struct buffer *out = &trial->out;
    utf8_append_printable(out, record->message, false);
    buffer_format(out, "\n  level   %s\n  time    ", record->level ? level_name(record->level) : "unknown");
    if (record->source_time == TIME_UNKNOWN)
        buffer_append(out, SPAN("unknown"));
    else
        civil_append_instant(out, record->source_time, -1);
    buffer_push(out, '\n');
    field_list(record, append_field, trial);
    buffer_format(out, "  stores  %s",
                  is_dropped       ? "none: it is dropped"
                  : record->routes ? ""
                                   : "none: no filter takes it");
    append_stores(trial, record->routes);
    buffer_push(out, '\n');
}

static void append_json(struct trial *trial, const struct record *record, bool is_dropped) {
    struct buffer *out = &trial->out;
    buffer_append(out, SPAN("{\"message\":"));
    json_append_string(out, record->message);
    buffer_format(out, record->level ? ",\"level\":\"%s\"" : ",\"level\":null%s", level_name(record->level));
    buffer_append(out,
                  record->source_time == TIME_UNKNOWN ? SPAN(",\"source_time\":null") : SPAN(",\"source_time\":\""));
    if (record->source_time != TIME_UNKNOWN) {
        civil_append_instant(out, record->source_time, -1);
        buffer_push(out, '"');
    }
    buffer_append(out, SPAN(",\"fields\":{"));
    field_list(record, append_field, trial);
    buffer_format(out, "},\"dropped\":%s,\"stores\":[", is_dropped ? "true" : "false");
    append_stores(trial, record->routes);
    buffer_append(out, SPAN("]}\n"));
}

/* Each record is routed in a batch of its own, so that one which is dropped can still be shown. */
static void show(struct trial *trial, const struct record *line) {
    struct batch *batch;
    if (trial->syslog.sink) {
        syslog_batcher_add(&trial->syslog, "127.0.0.1", line->message, line->truncated);
        batch = syslog_batcher_take(&trial->syslog);
    } else {
        *batch_add(batch = batch_new(), line->message) = *line;
    }
    router_digest(&trial->router, &trial->source, batch);
    router_route(&trial->router, &trial->source, batch);
    (trial->wants_json ? append_json : append_text)(trial, batch->records.items, !batch->records.count);
    batch_free(batch);
}

static int take_batch(void *context, struct batch *batch, uint64_t file_offset, struct error *error) {
    struct trial *trial = context;
    (void)file_offset;
    trial->out.size = 0;
    VECTOR_EACH (record, &batch->records)
        show(trial, record);
    batch_free(batch);
    int status = command_print(buffer_span(&trial->out));
    return status < 0 ? error_set(error, status, "cannot print: %s", strerror(-status)) : 0;
}

static int choose_input(const struct config *config, const char *name, const struct input_config **out,
                        struct error *error) {
    SCOPED_MEMORY const char **known = memory_zeroed((config->inputs.count + 1) * sizeof *known);
    *out = config->inputs.count == 1 && !name ? config->inputs.items : NULL;
    for (size_t i = 0; name && i < config->inputs.count; i++)
        if (!strcmp(name, known[i] = config->inputs.items[i].name))
            *out = &config->inputs.items[i];
    if (*out || !name || !strcmp(name, PUSH_SOURCE) || !strcmp(name, IMPORT_SOURCE))
        return 0;
    error_format(error, "the configuration has no input \"%s\"", name);
    error_suggest(error, span_of(name), known, config->inputs.count);
    return -EINVAL;
}

static enum exit_code run(const struct invocation *invocation) {
    const struct digest_flags *given = invocation->flags;
    SCOPED_CONFIG struct config config = { 0 };
    const struct input_config *input;
    struct error error;
    if (config_load(&invocation->config, &config, &error) < 0 ||
        choose_input(&config, given->input, &input, &error) < 0)
        return command_fail(EXIT_WRONG_CALL, &error);
    struct trial trial = { .router.config = &config, .wants_json = given->output };
    /*
     * A flag that differs from its default overrides the input's own option. A tail input's settings start with its
     * line options.
     */
    struct source_config settings = input ? input->source : given->source;
    settings.timezone = given->source.timezone ? given->source.timezone : settings.timezone;
    settings.time_format = given->source.time_format ? given->source.time_format : settings.time_format;
    settings.attrs = given->source.attrs.count ? given->source.attrs : settings.attrs;
    struct line_config lines =
        input && input->kind == &tail_input ? *(const struct line_config *)input->settings : given->lines;
    lines.encoding = given->lines.encoding ? given->lines.encoding : lines.encoding;
    lines.multiline = strcmp(given->lines.multiline, "off") != 0 ? given->lines.multiline : lines.multiline;
    lines.unwrap &= given->lines.unwrap;
    source_init(&trial.source, input ? input->name : given->input ? given->input : IMPORT_SOURCE, &settings, &config);
    trial.source.has_reported_unrouted = true;
    trial.syslog.sink = input && input->kind == &syslog_input ? &trial.source.sink : NULL;
    struct file_feed feed = { line_reader_new(&lines, config.max_record_size, &trial.source.sink.counters),
                              &trial.source, take_batch, &trial };
    int status = file_feed_run(&feed, "-", &error);
    line_reader_free(feed.lines);
    syslog_batcher_free(&trial.syslog);
    source_free(&trial.source);
    router_free(&trial.router);
    buffer_free(&trial.out);
    return status < 0 && status != -EPIPE ? command_fail(EXIT_FAILED, &error) : EXIT_OK;
}

const struct command digest_command = {
    .name = "digest",
    .summary = "Show the level, time, fields and stores of the lines on standard input, storing nothing",
    .examples =
        "echo 'ERROR disk full path=/var' | logyard digest\ntail -5 app.log | logyard digest -c conf.d --input app",
    .flags = flags,
    .second_flags = source_options,
    .flags_size = sizeof(struct digest_flags),
    .second_offset = offsetof(struct digest_flags, source),
    .run = run,
};

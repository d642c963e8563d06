/* `logyard fields` lists field names, or one field's values, by adding a pipe to a query. */
#include "agent/cli/console.h"
#include "query/pipes/pipes.h"

struct fields_flags {
    int output;
    char *query;
    uint64_t limit;
    struct time_flags times;
};

static const struct option_spec flags[] = {
    { .key = "output",
      .letter = 'o',
      .type = OPTION_CHOICE,
      .offset = offsetof(struct fields_flags, output),
      .fallback = "text",
      .choices = output_form_names,
      .help = "How to print the fields or values" },
    { .key = "query",
      .letter = 'q',
      .type = OPTION_STRING,
      .offset = offsetof(struct fields_flags, query),
      .fallback = "*",
      .placeholder = "QUERY",
      .help = "Look only at the records that this query finds" },
    { .key = "limit",
      .letter = 'n',
      .type = OPTION_COUNT,
      .offset = offsetof(struct fields_flags, limit),
      .fallback = "20",
      .placeholder = "N",
      .help = "How many values to list; by default 20" },
    { 0 },
};

static enum exit_code run(const struct invocation *invocation) {
    const struct fields_flags *given = invocation->flags;
    struct console console = { 0 };
    int status = invocation->argument_count > 1
                     ? error_set(&console.error, -EINVAL, "name one field at most; a query goes after -q")
                     : console_open(&console, invocation->config, &given->times, &given->query, 1);
    if (status == 0) {
        pipe_describe(&console.session.query.pipeline,
                      invocation->argument_count ? span_of(invocation->arguments[0]) : SPAN(""), given->limit);
        status =
            console_begin(&console, (enum output_form)given->output, data_dir_visible_serial(&console.session.dir));
    }
    return console_close(&console, status < 0 ? status : console_flush(&console, true));
}

const struct command fields_command = {
    .name = "fields",
    .arguments = "[NAME]",
    .summary = "List the fields that records have, or one field's most frequent values",
    .examples = "logyard fields\nlogyard fields status -q 'app=nginx last=1h'",
    .flags = flags,
    .second_flags = time_options,
    .second_offset = offsetof(struct fields_flags, times),
    .flags_size = sizeof(struct fields_flags),
    .run = run,
};

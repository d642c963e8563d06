/* `logyard status` prints the state of a data directory and of its agent, as text or as JSON. */
#include "agent/status/status.h"

#include "agent/cli/command.h"

struct status_flags {
    int output;
};

static const struct option_spec flags[] = {
    { .key = "output",
      .letter = 'o',
      .type = OPTION_CHOICE,
      .offset = offsetof(struct status_flags, output),
      .fallback = "text",
      .choices = (const char *const[]){ "text", "json", NULL },
      .help = "Print text for a person, or JSON for a program" },
    { 0 },
};

static enum exit_code run(const struct invocation *invocation) {
    SCOPED_DATA_DIR struct data_dir dir = { 0 };
    SCOPED_BUFFER struct buffer json = { 0 }, text = { 0 };
    struct error error;
    enum exit_code code = command_open_data_dir(invocation, &dir);
    if (code != EXIT_OK)
        return code;
    if (status_collect(&dir, &json, &error) < 0)
        return command_fail(EXIT_FAILED, &error);
    buffer_push(&json, '\n');
    bool wants_json = ((const struct status_flags *)invocation->flags)->output;
    if (!wants_json)
        status_append_text(buffer_span(&json), &text);
    int status = command_print(buffer_span(wants_json ? &json : &text));
    return status < 0 && status != -EPIPE ? EXIT_FAILED : EXIT_OK;
}

const struct command status_command = {
    .name = "status",
    .summary = "Show the stores, the inputs, the outputs with their lag, and every loss counter",
    .examples = "logyard status\nlogyard status -o json | jq .stores.main.records",
    .flags = flags,
    .flags_size = sizeof(struct status_flags),
    .run = run,
};

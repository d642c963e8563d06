#include "agent/status.h"

#include "agent/command.h"
#include "agent/engine.h"
#include "core/file.h"
#include "core/json.h"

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
      .help = "For a person or for a program" },
    { 0 },
};

static int describe(const struct data_dir *dir, struct buffer *json, struct error *error) {
    SCOPED_VOLUMES named_volume_list stores = { 0 };
    SCOPED_BUFFER struct buffer counters = { 0 };
    SCOPED_FD int agent = control_connect(dir);
    int status = agent >= 0 ? control_ask(agent, CONTROL_STATUS, SPAN(""), &counters, error) : 0;
    if (agent < 0)
        file_read_all(dir->fd, LAST_RUN_NAME, CONTROL_MAX_SIZE, &counters);
    struct span rest = buffer_span(&counters);
    struct json_value whole;
    if (!json_scan(&rest, &whole) || whole.kind != JSON_IS_OBJECT)
        whole.text = SPAN("");
    if (status < 0 || (status = stores_view_open(dir, &stores, error)) < 0)
        return status;
    return status_append_json(dir, &stores, whole.text, agent >= 0, json, error);
}

static enum exit_code run(const struct invocation *invocation) {
    SCOPED_DATA_DIR struct data_dir dir = { 0 };
    SCOPED_BUFFER struct buffer json = { 0 }, text = { 0 };
    struct error error;
    enum exit_code code = command_open_data_dir(invocation, &dir);
    if (code != EXIT_OK)
        return code;
    if (describe(&dir, &json, &error) < 0)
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

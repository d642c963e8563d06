/* `logyard reload` asks the running agent to reload, over the control socket, and prints its answer. */
#include "agent/cli/command.h"
#include "agent/control/client.h"
#include "core/base/file.h"
#include "core/base/log.h"

/* Logs the warnings that end the agent's answer, and cuts them off. */
static void take_warnings(char *answer) {
    char *first = strstr(answer, CONTROL_WARNING_MARK);
    for (const char *mark = first; mark; mark = strstr(mark + 1, CONTROL_WARNING_MARK))
        log_warning("%.*s", SPAN_FORMAT(span_until(span_of(mark + strlen(CONTROL_WARNING_MARK)), '\n')));
    if (first)
        *first = 0;
}

static enum exit_code run(const struct invocation *invocation) {
    SCOPED_DATA_DIR struct data_dir dir = { 0 };
    SCOPED_BUFFER struct buffer summary = { 0 };
    struct error error;
    enum exit_code code = command_open_data_dir(invocation, &dir);
    if (code != EXIT_OK)
        return code;
    SCOPED_FD int agent = control_connect(&dir, &error);
    if (agent == -ESRCH)
        error_format(&error, "no agent is running on %s; start one with `logyard run`. A new data_dir takes a restart",
                     dir.path);
    int status = agent < 0 ? agent : control_ask(agent, CONTROL_RELOAD, SPAN(""), &summary, &error);
    buffer_string(&summary);
    take_warnings(status < 0 ? error.text : summary.data);
    if (status < 0)
        return command_fail(status == -EINVAL ? EXIT_WRONG_CALL : EXIT_FAILED, &error);
    summary.size = strlen(summary.data);
    buffer_push(&summary, '\n');
    command_print(buffer_span(&summary));
    return EXIT_OK;
}

const struct command reload_command = {
    .name = "reload",
    .summary = "Have the agent reread the configuration that it started with, and say what changed",
    .examples = "sudo logyard reload",
    .run = run,
};

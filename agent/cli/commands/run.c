/* `logyard run` loads the configuration and runs the agent (agent/service/daemon.h). */
#include "agent/cli/command.h"
#include "agent/service/daemon.h"

struct run_flags {
    string_list tail;
};

static const struct option_spec flags[] = {
    { .key = "tail",
      .type = OPTION_LIST,
      .offset = offsetof(struct run_flags, tail),
      .placeholder = "GLOB",
      .help = "Also follow these files; quote the pattern, and repeat the flag for more" },
    { 0 },
};

static enum exit_code run(const struct invocation *invocation) {
    SCOPED_CONFIG struct config config = { 0 };
    struct config_request request = invocation->config;
    struct error error;
    request.tail_patterns = &((const struct run_flags *)invocation->flags)->tail;
    if (config_load(&request, &config, &error) < 0)
        return command_fail(EXIT_WRONG_CALL, &error);
    return daemon_run(&request, &config, &error) < 0 ? command_fail(EXIT_FAILED, &error) : EXIT_OK;
}

const struct command run_command = {
    .name = "run",
    .summary = "Run the agent in the foreground, until SIGTERM or Ctrl-C",
    .examples = "logyard run\nlogyard run --tail '/var/log/nginx/*.log'\nlogyard run -c conf.d",
    .flags = flags,
    .flags_size = sizeof(struct run_flags),
    .run = run,
};

#include "agent/command.h"
#include "core/utf8.h"

static enum exit_code run(const struct invocation *invocation) {
    SCOPED_CONFIG struct config config = { 0 };
    struct error error;
    if (config_load(&invocation->config, &config, &error) < 0)
        return command_fail(EXIT_WRONG_CALL, &error);
    SCOPED_BUFFER struct buffer text = { 0 };
    utf8_append_printable(&text, span_of(config.origin ? config.origin : "the built-in configuration"), false);
    buffer_format(&text, " is valid: %zu input%s, %zu store%s\n", config.inputs.count,
                  config.inputs.count == 1 ? "" : "s", config.stores.count, config.stores.count == 1 ? "" : "s");
    command_print(buffer_span(&text));
    return EXIT_OK;
}

const struct command check_command = {
    .name = "check",
    .summary = "Validate a configuration without starting anything",
    .examples = "logyard check -c /etc/logyard/conf.d",
    .run = run,
};

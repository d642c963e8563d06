#include "agent/command.h"
#include "agent/service/certificates.h"
#include "core/utf8.h"

/* The files that it names are otherwise read only when the agent starts or reloads. */
static int try_files(const struct config *config, struct error *error) {
    SCOPED(certificates_free) struct certificates certificates = { 0 };
    int status = certificates_load(&certificates, config, error);
    if (status < 0 || (status = config_try_outputs(config, error)) < 0)
        error_prefix(error, "%s: ", config->origin);
    return status;
}

static enum exit_code run(const struct invocation *invocation) {
    SCOPED_CONFIG struct config config = { 0 };
    struct error error;
    if (config_load(&invocation->config, &config, &error) < 0 || try_files(&config, &error) < 0)
        return command_fail(EXIT_WRONG_CALL, &error);
    SCOPED_BUFFER struct buffer text = { 0 };
    utf8_append_printable(&text, span_of(config.origin ? config.origin : "the built-in configuration"), false);
    buffer_format(&text, " is valid: %zu input%s, %zu store%s", config.inputs.count,
                  config.inputs.count == 1 ? "" : "s", config.stores.count, config.stores.count == 1 ? "" : "s");
    if (config.outputs.count)
        buffer_format(&text, ", %zu output%s", config.outputs.count, config.outputs.count == 1 ? "" : "s");
    buffer_push(&text, '\n');
    command_print(buffer_span(&text));
    return EXIT_OK;
}

const struct command check_command = {
    .name = "check",
    .summary = "Validate a configuration without starting anything",
    .examples = "logyard check -c /etc/logyard/conf.d",
    .run = run,
};

/* `logyard check` loads a configuration and tries what the agent would need at its start, without starting it. */
#include "agent/cli/command.h"
#include "agent/config/outputs.h"
#include "agent/config/paths.h"
#include "agent/service/certificates.h"
#include "agent/service/privilege.h"
#include "core/base/utf8.h"

/* Tries the steps that are checked as the present user, before acting as the configured `user`. */
static int try_start(struct config *config, struct error *error) {
    SCOPED(certificates_free) struct certificates certificates = { 0 };
    int status = certificates_load(&certificates, config, error);
    if (status == 0 && (status = config_try_outputs(config, error)) == 0)
        status = config_try_data_dir(config, error);
    if (status == 0)
        config_try_sockets(config);
    return status;
}

static int try_paths(struct config *config, struct error *error) {
    int status = try_start(config, error);
    if (status < 0) {
        error_prefix(error, "%s: ", config->origin ? config->origin : "the built-in configuration");
        return status;
    }
    struct error warning;
    if (config->user && privilege_try(config->user, config->data_dir, &warning) < 0)
        config_warn(config, "the agent cannot start: %s", warning.text);
    else if (config->user && config_try_outputs(config, &warning) < 0)
        config_warn(config, "as the user %s: %s", config->user, warning.text);
    config_try_files(config);
    return 0;
}

static enum exit_code run(const struct invocation *invocation) {
    SCOPED_CONFIG struct config config = { 0 };
    struct error error;
    if (config_load(&invocation->config, &config, &error) < 0 || try_paths(&config, &error) < 0)
        return command_fail(EXIT_WRONG_CALL, &error);
    SCOPED_BUFFER struct buffer text = { 0 };
    utf8_append_printable(&text, span_of(config.origin ? config.origin : "the built-in configuration"), false);
    buffer_format(&text, " is valid: %zu input%s, %zu store%s", config.inputs.count,
                  config.inputs.count == 1 ? "" : "s", config.stores.count, config.stores.count == 1 ? "" : "s");
    if (config.outputs.count)
        buffer_format(&text, ", %zu output%s", config.outputs.count, config.outputs.count == 1 ? "" : "s");
    if (config.warnings.count)
        buffer_format(&text, "; see the %s above", config.warnings.count == 1 ? "warning" : "warnings");
    buffer_push(&text, '\n');
    command_print(buffer_span(&text));
    return EXIT_OK;
}

const struct command check_command = {
    .name = "check",
    .summary = "Validate a configuration and try its paths, without starting anything",
    .examples = "logyard check -c /etc/logyard/conf.d",
    .run = run,
};

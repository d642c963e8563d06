#include "agent/command.h"
#include "core/utf8.h"
#include "outputs/destination.h"

/* Loads the certificates that `values` name, which otherwise happens only when a listener opens. */
static int try_tls(const struct option_spec *table, const void *values, struct error *error) {
    const struct option_spec *spec = options_find(table, SPAN("tls"));
    struct tls_server *server = NULL;
    int status =
        spec ? tls_server_new((const struct tls_config *)((const char *)values + spec->offset), &server, error) : 0;
    tls_server_free(server);
    return status;
}

static int try_output(const struct output_config *output, struct error *error) {
    struct destination destination = { 0 };
    int status = destination_open(&destination, output, NULL, NULL, error);
    destination_close(&destination);
    return status;
}

static int try_files(const struct config *config, struct error *error) {
    int status = try_tls(options_find(config_options, SPAN("api"))->section, &config->api, error);
    if (status < 0)
        error_prefix(error, "%s: api.", config->origin);
    for (size_t i = 0; status == 0 && i < config->inputs.count; i++) {
        const struct input_config *input = &config->inputs.items[i];
        if ((status = try_tls(input->kind->options, input->settings, error)) < 0)
            error_prefix(error, "%s: inputs.%s.", config->origin, input->name);
    }
    for (size_t i = 0; status == 0 && i < config->outputs.count; i++)
        if ((status = try_output(&config->outputs.items[i], error)) < 0)
            error_prefix(error, "%s: outputs.%s: ", config->origin, config->outputs.items[i].name);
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

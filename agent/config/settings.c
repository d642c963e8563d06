#include "agent/config/settings.h"

#include <stdarg.h>
#include <stdio.h>

#include "core/base/log.h"
#include "core/text/number.h"
#include "core/text/time/pattern.h"
#include "storage/write/committer.h"

static int check_timezone(const char *name, struct error *error) {
    struct zone *zone = zone_load(name);
    zone_free(zone);
    return zone ? 0
                : error_set(error, -EINVAL, "unknown time zone \"%s\"; write it like Europe/Berlin, UTC or \"+02:00\"",
                            name);
}

static int check_free_space(const char *text, struct error *error) {
    uint64_t size;
    return !strcmp(text, "auto") || number_parse_size(span_of(text), &size)
               ? 0
               : error_set(error, -EINVAL, "\"%s\" is not a size such as 1GiB, nor auto", text);
}

const struct option_spec source_options[] = {
    { .key = "attrs",
      .type = OPTION_MAP,
      .offset = offsetof(struct source_config, attrs),
      .help = "Attributes to give every record" },
    { .key = "timezone",
      .type = OPTION_STRING,
      .offset = offsetof(struct source_config, timezone),
      .check = check_timezone,
      .help = "The time zone for times that are written without one; by default the host's zone" },
    { .key = "time_format",
      .type = OPTION_STRING,
      .offset = offsetof(struct source_config, time_format),
      .check = time_pattern_check,
      .help = "A strptime layout, with `%f` for a fraction, to try before the known forms" },
    { 0 },
};

const struct option_spec config_options[] = {
    { .key = "data_dir",
      .type = OPTION_STRING,
      .offset = offsetof(struct config, data_dir),
      .help = "Where the stores and the index are kept" },
    { .key = "user",
      .type = OPTION_STRING,
      .offset = offsetof(struct config, user),
      .help =
          "Started as root, the agent binds its ports, reads its certificates, and then becomes this user for good" },
    { .key = "memory_limit",
      .type = OPTION_SIZE,
      .offset = offsetof(struct config, memory_limit),
      .fallback = "64MiB",
      .minimum = "1MiB",
      .help = "The most memory that queued records and unfinished messages may take" },
    { .key = "sync_interval",
      .type = OPTION_DURATION,
      .offset = offsetof(struct config, sync_interval),
      .fallback = "200ms",
      .maximum = "1d",
      .help = "How long a record that no sender waits for may go unsynced" },
    { .key = "max_record_size",
      .type = OPTION_SIZE,
      .offset = offsetof(struct config, max_record_size),
      .fallback = "1MiB",
      .minimum = "16",
      .maximum = "16MiB",
      .help = "A longer record is cut, marked `truncated` and counted" },
    { .key = "max_request_size",
      .type = OPTION_SIZE,
      .offset = offsetof(struct config, max_request_size),
      .fallback = "64MiB",
      .minimum = "1KiB",
      .maximum = "1GiB",
      .help = "The largest request, packed or unpacked; never more than 3/8 of `memory_limit`, so 24MiB by default, "
              "which by default is 24MiB" },
    { .key = "min_free_space",
      .type = OPTION_STRING,
      .offset = offsetof(struct config, min_free_space),
      .fallback = "auto",
      .check = check_free_space,
      .help = "Stop writing when the disk has less free; `auto` is 5% of it, up to 256MiB" },
    { .key = "api", .type = OPTION_SECTION, .offset = offsetof(struct config, api), .section = api_options },
    { 0 },
};

struct input_config *config_find_input(const struct config *config, const char *name) {
    VECTOR_EACH (input, &config->inputs)
        if (!strcmp(input->name, name))
            return input;
    return NULL;
}

struct routed_store *config_find_store(const struct config *config, const char *name) {
    VECTOR_EACH (store, &config->stores)
        if (!strcmp(store->name, name))
            return store;
    return NULL;
}

struct output_config **config_find_output(const struct config *config, const char *name) {
    VECTOR_EACH (output, &config->outputs)
        if (!strcmp((*output)->name, name))
            return output;
    return NULL;
}

int config_each_listener(const struct config *config,
                         int (*visit)(void *context, const char *owner, const struct option_spec *table,
                                      const void *values, struct error *error),
                         void *context, struct error *error) {
    int status = visit(context, "api", api_options, &config->api, error);
    for (size_t i = 0; status == 0 && i < config->inputs.count; i++) {
        const struct input_config *input = &config->inputs.items[i];
        SCOPED_MEMORY char *owner = memory_format("input %s", input->name);
        status = visit(context, owner, input->kind->options, input->settings, error);
    }
    return status;
}

uint64_t config_min_free_space(const struct config *config) {
    uint64_t size = FREE_SPACE_AUTOMATIC;
    number_parse_size(span_of(config->min_free_space), &size);
    return size;
}

void config_suggest_store(const struct config *config, const char *typed, struct error *error) {
    const char *known[STORE_MAX_ROUTED];
    size_t count = MIN(config->stores.count, STORE_MAX_ROUTED);
    for (size_t i = 0; i < count; i++)
        known[i] = config->stores.items[i].name;
    error_suggest(error, span_of(typed), known, count);
}

void config_warn(struct config *config, const char *format, ...) {
    struct error warning;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(warning.text, sizeof warning.text, format, arguments);
    va_end(arguments);
    log_warning("%s", warning.text);
    VECTOR_PUSH(&config->warnings, memory_string(span_of(warning.text)));
}

void config_free(struct config *config) {
    VECTOR_EACH (input, &config->inputs) {
        options_free(input->kind->options, input->settings);
        options_free(source_options, &input->source);
        step_list_free(&input->source.digesters);
        free(input->settings);
        free(input->name);
    }
    VECTOR_EACH (store, &config->stores) {
        options_free(store_options, &store->settings);
        filter_free(&store->filter);
        free(store->name);
    }
    VECTOR_EACH (output, &config->outputs) {
        output_config_free(*output);
        free(*output);
    }
    VECTOR_FREE(&config->outputs);
    step_list_free(&config->digesters);
    VECTOR_FREE(&config->inputs);
    VECTOR_FREE(&config->stores);
    options_free(config_options, config);
    string_list_free(&config->warnings);
    free(config->origin);
    *config = (struct config){ 0 };
}

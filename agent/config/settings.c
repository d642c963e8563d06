/* Questions to a configuration that has been read. */
#include "agent/config/config.h"
#include "core/text/number.h"
#include "storage/write/committer.h"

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

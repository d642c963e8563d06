#include "agent/config/outputs.h"

#include "agent/config/apply.h"
#include "core/net/address.h"
#include "outputs/destination.h"

#define MAX_TABLES 8

static int choose_store(struct output_config *output, const struct config *config, struct error *error) {
    if (!output->store && config->stores.count == 1)
        output->store = memory_string(span_of(config->stores.items[0].name));
    if (output->store && config_find_store(config, output->store))
        return 0;
    if (!output->store)
        error_format(error, "it needs a `store:` to read from");
    else
        error_format(error, "there is no store \"%s\"", output->store);
    config_suggest_store(config, output->store ? output->store : "", error);
    return -EINVAL;
}

static int compile_filter(struct output_config *output, struct error *error) {
    struct span text = span_trim(span_of(output->filter_text ? output->filter_text : ""));
    return !text.size || span_equal(text, SPAN("*")) ? 0 : filter_compile(text, NULL, NULL, &output->filter, error);
}

/*
 * Whether sending to `address` would reach `listener`, judged without resolving names. In doubt the answer is no, since
 * a yes keeps records from being sent.
 */
static bool leads_to(const char *address, const char *listener) {
    struct span host, bound;
    const char *port, *bound_port;
    struct error ignored;
    if (address_split(address, &host, &port, &ignored) < 0 ||
        address_split(listener, &bound, &bound_port, &ignored) < 0 || strcmp(port, bound_port) != 0)
        return false;
    host = span_equal_caseless(host, SPAN("localhost")) ? SPAN("127.0.0.1") : host;
    bound = span_equal_caseless(bound, SPAN("localhost")) ? SPAN("127.0.0.1") : bound;
    bool is_any =
        span_equal(bound, SPAN("::")) || ((!bound.size || span_equal(bound, SPAN("0.0.0.0"))) && !span_find(host, ':'));
    return span_equal_caseless(host, bound) || (is_any && address_is_loopback(address));
}

static bool listens_on(const struct option_spec *table, const void *values, const char *address, bool is_udp) {
    for (const struct option_spec *spec = table; spec && spec->key; spec++) {
        const void *field = (const char *)values + spec->offset;
        if (spec->listens != (is_udp ? LISTENS_UDP : LISTENS_TCP))
            continue;
        if (spec->type != OPTION_LIST && *(char *const *)field && leads_to(address, *(char *const *)field))
            return true;
        if (spec->type == OPTION_LIST)
            VECTOR_EACH (listener, (const string_list *)field)
                if (leads_to(address, *listener))
                    return true;
    }
    return false;
}

/* Returns the name of this agent's own input that the output sends to, or NULL. The caller frees the name. */
static char *find_own_input(const struct output_config *output, const struct config *config) {
    bool is_udp;
    SCOPED_MEMORY char *address = output_config_address(output, &is_udp);
    if (!address)
        return NULL;
    VECTOR_EACH (input, &config->inputs)
        if (listens_on(input->kind->options, input->settings, address, is_udp))
            return memory_string(span_of(input->name));
    return listens_on(api_options, &config->api, address, is_udp) ? memory_string(SPAN(PUSH_SOURCE)) : NULL;
}

static const char *kind_name(size_t index) {
    return output_kinds[index] ? output_kinds[index]->name : NULL;
}

int config_read_output(struct tree *tree, const struct node *node, const char *path, struct config *config,
                       struct error *error) {
    size_t chosen = 0;
    int status = options_choose_type(tree, node, path, kind_name, &chosen, error);
    if (status < 0)
        return status;
    struct output_config *output = memory_zeroed(sizeof *output);
    VECTOR_PUSH(&config->outputs, output);
    output_config_init(output, node->key, output_kinds[chosen]);
    struct option_target targets[MAX_TABLES] = { { output->kind->options, output->own }, { output_options, output } };
    size_t tables = 2;
    for (const struct option_spec *const *table = output->kind->shared; *table; table++)
        targets[tables++] = (struct option_target){ *table, output };
    status = options_apply(&(struct application){ tree, path, targets, tables, (const char *const[]){ "type", NULL } },
                           node, error);
    if (status < 0)
        return status;
    if (choose_store(output, config, error) < 0)
        return node_blame(output->store ? node_member(node, "store") : node, path, error);
    /* A store with `until: forwarded` would delete the records before the output's start without sending them. */
    if (config_find_store(config, output->store)->settings.retention.until == UNTIL_FORWARDED &&
        !node_member(node, "start"))
        output->start = START_AT_BEGINNING;
    if (compile_filter(output, error) < 0) {
        error_prefix(error, "%s.filter: ", path);
        return node_blame(node_member(node, "filter"), "", error);
    }
    if (output_config_check(output, error) < 0)
        return node_blame(node, path, error);
    output->own_input = find_own_input(output, config);
    return 0;
}

int config_read_only_output(struct tree *tree, const char *name, struct config *config, struct error *error) {
    const struct node *map = node_member(&tree->root, "outputs");
    const struct node *node = map && map->kind == NODE_MAP ? node_member(map, name) : NULL;
    SCOPED_MEMORY char *path = memory_format("outputs.%s", name);
    if (node)
        return config_read_output(tree, node, path, config, error);
    if (!map || map->kind != NODE_MAP || !map->children)
        return error_set(error, -EINVAL,
                         "there is no output \"%s\", nor any other; name the agent's configuration with -c", name);
    VECTOR(const char *) known = { 0 };
    for (node = map->children; node; node = node->next)
        VECTOR_PUSH(&known, node->key);
    error_format(error, "there is no output \"%s\"", name);
    error_suggest(error, span_of(name), known.items, known.count);
    VECTOR_FREE(&known);
    return -EINVAL;
}

int config_check_forwarded(const struct tree *tree, const struct config *config, struct error *error) {
    VECTOR_EACH (store, &config->stores) {
        bool is_read = false;
        VECTOR_EACH (output, &config->outputs)
            is_read |= !strcmp((*output)->store, store->name);
        if (!is_read && store->settings.retention.until == UNTIL_FORWARDED)
            return node_fail(node_member(node_member(&tree->root, "stores"), store->name), "", error,
                             "stores.%s: `until: forwarded` needs an output with `store: %s`", store->name,
                             store->name);
    }
    return 0;
}

int config_try_outputs(const struct config *config, struct error *error) {
    int status = 0;
    for (size_t i = 0; status == 0 && i < config->outputs.count; i++) {
        struct destination destination = { 0 };
        if ((status = destination_open(&destination, config->outputs.items[i], NULL, NULL, error)) < 0)
            error_prefix(error, "output %s: ", config->outputs.items[i]->name);
        destination_close(&destination);
    }
    return status;
}

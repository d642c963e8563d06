#include "agent/config/config.h"

#include <unistd.h>

#include "agent/config/apply.h"
#include "agent/config/digesters.h"
#include "agent/config/outputs.h"
#include "agent/config/overlaps.h"

static const char built_in[] = "api: {listen: \"127.0.0.1:9428\"}\n"
                               "inputs:\n"
                               "  syslog: {type: syslog, udp: \"127.0.0.1:5514\", tcp: \"127.0.0.1:5514\"}\n"
                               "  otlp: {type: otlp, http: \"127.0.0.1:4318\", grpc: \"127.0.0.1:4317\"}\n";
static const char default_stores[] = "stores: {main: {filter: \"*\", retention: {max_size: 2GiB}}}";

static struct input_config *add_input(struct config *config, const char *name, const struct input_kind *kind) {
    VECTOR_PUSH(&config->inputs, (struct input_config){ memory_string(span_of(name)), kind,
                                                        .settings = memory_zeroed(kind->config_size) });
    options_set_defaults(kind->options, VECTOR_LAST(&config->inputs)->settings);
    return VECTOR_LAST(&config->inputs);
}

static const char *kind_name(size_t index) {
    return input_kinds[index] ? input_kinds[index]->name : NULL;
}

static int read_input(struct tree *tree, const struct node *node, const char *path, struct config *config,
                      struct error *error) {
    size_t chosen = 0;
    int status = options_choose_type(tree, node, path, kind_name, &chosen, error);
    if (status < 0)
        return status;
    if (!strcmp(node->key, IMPORT_SOURCE) || !strcmp(node->key, PUSH_SOURCE))
        return node_fail(node, path, error,
                         "this name is taken by the records that are imported or pushed; choose another");
    const struct input_kind *kind = input_kinds[chosen];
    if (!kind->open)
        return node_fail(node, path, error, "%s", kind->help);
    struct input_config *input = add_input(config, node->key, kind);
    struct option_target targets[] = { { kind->options, input->settings }, { source_options, &input->source } };
    status = options_apply(&(struct application){ tree, path, targets, COUNT_OF(targets),
                                                  (const char *const[]){ "type", "digesters", NULL } },
                           node, error);
    if (status == 0)
        status = config_read_digesters(tree, node, path, &input->source.digesters, error);
    return status == 0 && kind->check && kind->check(input->settings, error) < 0 ? node_blame(node, path, error)
                                                                                 : status;
}

static struct routed_store *add_store(struct config *config, const char *name) {
    VECTOR_PUSH(&config->stores, (struct routed_store){ .name = memory_string(span_of(name)) });
    options_set_defaults(store_options, &VECTOR_LAST(&config->stores)->settings);
    return VECTOR_LAST(&config->stores);
}

static int read_store(struct tree *tree, const struct node *node, const char *path, struct config *config,
                      struct error *error) {
    if (config->stores.count == STORE_MAX_ROUTED)
        return node_fail(node, path, error, "there can be at most %d stores", STORE_MAX_ROUTED);
    struct routed_store *store = add_store(config, node->key);
    int status = options_apply(
        &(struct application){ tree, path, &(struct option_target){ store_options, &store->settings }, 1, NULL }, node,
        error);
    if (status < 0)
        return status;
    struct span filter = span_trim(span_of(store->settings.filter));
    store->route = !filter.size || span_equal(filter, SPAN("*")) ? ROUTE_ALL
                   : span_equal(filter, SPAN("+"))               ? ROUTE_REST
                                                                 : ROUTE_EXPRESSION;
    if (store->route != ROUTE_EXPRESSION || filter_compile(filter, NULL, NULL, &store->filter, error) == 0)
        return 0;
    error_prefix(error, "%s.filter: ", path);
    return node_blame(node_member(node, "filter"), "", error);
}

typedef int member_reader(struct tree *tree, const struct node *node, const char *path, struct config *config,
                          struct error *error);

static int read_named(struct tree *tree, const char *section, member_reader *read_member, struct config *config,
                      struct error *error) {
    const struct node *map = node_member(&tree->root, section);
    if (map && map->kind != NODE_MAP && map->kind != NODE_NOTHING)
        return node_fail(map, section, error,
                         "expected names, each with its settings: `%s: {name: {...}}`, with no dashes", section);
    int status = 0;
    for (const struct node *node = map ? map->children : NULL; status == 0 && node; node = node->next) {
        SCOPED_MEMORY char *path = memory_format("%s.%s", section, node->key);
        status = store_check_name(node->key, error) < 0 ? node_blame(node, section, error)
                                                        : read_member(tree, node, path, config, error);
    }
    return status;
}

static int read_all(struct tree *tree, struct config *config, struct error *error) {
    struct option_target target = { config_options, config };
    int status = options_apply(
        &(struct application){ tree, "", &target, 1,
                               (const char *const[]){ "inputs", "digesters", "stores", "outputs", NULL } },
        &tree->root, error);
    if (status == 0 && api_config_check(&config->api, error) < 0)
        return node_blame(node_member(&tree->root, "api"), "api", error);
    if (status == 0)
        status = config_read_digesters(tree, &tree->root, "", &config->digesters, error);
    if (status == 0)
        status = read_named(tree, "inputs", read_input, config, error);
    if (status == 0)
        status = read_named(tree, "stores", read_store, config, error);
    if (status == 0)
        status = read_named(tree, "outputs", config_read_output, config, error);
    return status < 0 ? status : config_check_forwarded(tree, config, error);
}

static int glance(struct tree *tree, struct config *config, struct error *error) {
    const struct node *data_dir = node_member(&tree->root, "data_dir"), *stores = node_member(&tree->root, "stores");
    for (const struct node *store = stores->kind == NODE_MAP ? stores->children : NULL; store; store = store->next)
        add_store(config, store->key);
    const char *text;
    if (!data_dir || data_dir->kind != NODE_SCALAR || config->data_dir)
        return 0;
    if (tree_expand(tree, data_dir, &text, error) < 0)
        return node_blame(data_dir, "data_dir", error);
    config->data_dir = memory_string(span_of(text));
    return 0;
}

static int load_tree(const struct config_request *request, struct tree *tree, struct config *config,
                     struct error *error) {
    const char *path = request->path ? request->path : access(SYSTEM_CONFIG, F_OK) == 0 ? SYSTEM_CONFIG : NULL;
    tree->skips_forbidden = request->is_glance && !request->path && !request->only_output;
    int status = path ? tree_add_path(tree, path, error) : 0;
    if (status == 0 && !tree->files && request->path)
        return error_set(error, -EINVAL, "%s holds no *.yaml files", path);
    if (status == 0 && tree->files)
        config->origin = memory_string(span_of(path));
    else if (status == 0)
        status = tree_add_text(tree, "built-in", span_of(built_in), error);
    config->is_empty = !tree->root.children;
    const struct node *stores = node_member(&tree->root, "stores");
    config->has_own_stores = stores && (stores->children || stores->kind == NODE_SCALAR);
    return status < 0 || config->has_own_stores ? status
                                                : tree_add_text(tree, "built-in", span_of(default_stores), error);
}

static char *default_data_dir(void) {
    const char *state = getenv("XDG_STATE_HOME"), *home = getenv("HOME");
    if (geteuid() == 0 || access(SYSTEM_DATA_DIR, R_OK | X_OK) == 0)
        return memory_string(SPAN(SYSTEM_DATA_DIR));
    return state && *state == '/' ? memory_format("%s/logyard", state)
                                  : memory_format("%s/.local/state/logyard", home ? home : ".");
}

static int add_tail_patterns(const string_list *patterns, struct config *config, struct error *error) {
    if (config_find_input(config, "tail"))
        return error_set(error, -EINVAL,
                         "--tail adds an input named tail, and the configuration has one; add the path there");
    struct input_config *input = add_input(config, "tail", &tail_input);
    VECTOR_EACH (pattern, patterns)
        option_set(options_find(tail_input.options, SPAN("paths")), input->settings, *pattern, error);
    return tail_input.check(input->settings, error);
}

int config_load(const struct config_request *request, struct config *out, struct error *error) {
    SCOPED(tree_free) struct tree tree = { 0 };
    options_set_defaults(config_options, out);
    int status = load_tree(request, &tree, out, error);
    if (status == 0 && !request->is_glance)
        status = read_all(&tree, out, error);
    if (request->data_dir)
        option_set(options_find(config_options, SPAN("data_dir")), out, request->data_dir, error);
    if (status == 0 && request->is_glance)
        status = glance(&tree, out, error);
    if (status == 0 && request->only_output)
        status = config_read_only_output(&tree, request->only_output, out, error);
    if (status == 0 && request->tail_patterns && request->tail_patterns->count)
        status = add_tail_patterns(request->tail_patterns, out, error);
    VECTOR_EACH (warning, &tree.warnings)
        config_warn(out, "%s", *warning);
    if (status == 0)
        config_resolve_overlaps(out);
    if (!out->data_dir)
        out->data_dir = default_data_dir();
    if (status == 0 && !*out->data_dir)
        return error_set(error, -EINVAL, "the name of the data directory is empty");
    return status;
}

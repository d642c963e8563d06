#include "agent/config/apply.h"

#include "agent/config/replaced.h"

static int set_scalar(struct tree *tree, const struct option_spec *spec, void *values, const struct node *node,
                      const char *path, struct error *error) {
    const char *text;
    if (node->kind != NODE_SCALAR)
        return error_set(
            error, -EINVAL, "%s",
            node->kind == NODE_NOTHING
                ? "the value is missing"
                : "expected a single value; put quotes around text that starts with [ or { or holds \": \"");
    int status = tree_expand(tree, node, &text, error);
    if (status < 0 || (status = option_set(spec, values, text, error)) < 0)
        return status;
    struct error doubt;
    if (option_doubt(spec, text, &doubt))
        tree_warn(tree, node, path, "%s", doubt.text);
    return 0;
}

static int set_items(struct tree *tree, const struct option_spec *spec, void *values, const struct node **node,
                     const char *path, struct error *error) {
    if (spec->type == OPTION_MAP && (*node)->kind != NODE_MAP)
        return error_set(error, -EINVAL, "expected keys and values, such as {env: prod}");
    int status = 0;
    for (const struct node *item = (*node)->children; status == 0 && item; item = item->next) {
        *node = item;
        if (spec->type == OPTION_MAP)
            status = option_set(spec, values, item->key, error);
        if (status == 0)
            status = set_scalar(tree, spec, values, item, path, error);
    }
    return status;
}

static int set_section(struct tree *tree, const struct option_spec *spec, void *values, const struct node *node,
                       const char *path, struct error *error) {
    const struct option_spec *toggle = options_find(spec->section, SPAN(OPTION_SWITCH));
    if (toggle && node->kind == NODE_SCALAR)
        return set_scalar(tree, toggle, values, node, path, error) < 0 ? node_blame(node, path, error) : 0;
    if (toggle)
        option_set(toggle, values, "true", error);
    return options_apply(&(struct application){ tree, path, &(struct option_target){ spec->section, values }, 1, NULL },
                         node, error);
}

/*
 * Warns when a later file replaces a list or a map, since the user may expect them to add up. Replacing a single value
 * or moving a listener is what later files are for, and gets no warning.
 */
static void report_replaced(struct tree *tree, const struct option_spec *spec, const struct node *node,
                            const char *path) {
    bool had_items = node->replaced && node->replaced->children;
    if (spec->type == OPTION_LIST && (had_items || !spec->listens))
        replaced_report(tree, node, path, "lists do not merge, so repeat what is to stay");
    else if (had_items)
        replaced_report(tree, node, path, "if that is meant, remove it there");
}

static int set_option(const struct application *application, const struct option_spec *spec, void *values,
                      const struct node *node, struct error *error) {
    SCOPED_MEMORY char *path = memory_format("%s%s%s", application->path, *application->path ? "." : "", spec->key);
    report_replaced(application->tree, spec, node, path);
    if (spec->type == OPTION_SECTION)
        return set_section(application->tree, spec, (char *)values + spec->offset, node, path, error);
    bool has_items = spec->type == OPTION_MAP || (spec->type == OPTION_LIST && node->kind == NODE_LIST);
    int status = has_items ? set_items(application->tree, spec, values, &node, path, error)
                           : set_scalar(application->tree, spec, values, node, path, error);
    return status < 0 ? node_blame(node, path, error) : 0;
}

static int reject_key(const struct application *application, const struct node *member, struct error *error) {
    VECTOR(const char *) known = { 0 };
    for (const char *const *key = application->own_keys; key && *key; key++)
        VECTOR_PUSH(&known, *key);
    for (size_t i = 0; i < application->target_count; i++)
        for (const struct option_spec *spec = application->targets[i].table; spec->key; spec++)
            VECTOR_PUSH(&known, spec->key);
    error_format(error, "unknown key \"%s\"", member->key);
    error_suggest(error, span_of(member->key), known.items, known.count);
    VECTOR_FREE(&known);
    return node_blame(member, application->path, error);
}

static int apply_member(const struct application *application, const struct node *member, struct error *error) {
    for (const char *const *key = application->own_keys; key && *key; key++)
        if (!strcmp(*key, member->key))
            return 0;
    for (size_t i = 0; i < application->target_count; i++) {
        const struct option_spec *spec = options_find(application->targets[i].table, span_of(member->key));
        if (spec)
            return set_option(application, spec, application->targets[i].values, member, error);
    }
    return reject_key(application, member, error);
}

int options_choose_type(struct tree *tree, const struct node *map, const char *path,
                        const char *(*name_at)(size_t index), size_t *out, struct error *error) {
    const struct node *type = node_member(map, "type");
    const char *name = "";
    if (type && type->kind == NODE_SCALAR && tree_expand(tree, type, &name, error) < 0)
        return node_blame(type, path, error);
    for (*out = 0; name_at(*out); ++*out)
        if (!strcmp(name, name_at(*out)))
            return 0;
    SCOPED_STRINGS string_list names = { 0 };
    while (name_at(names.count)) {
        char *known = memory_string(span_of(name_at(names.count)));
        VECTOR_PUSH(&names, known);
    }
    error_format(error, *name ? "unknown type \"%s\"" : "it needs a `type:`%s", name);
    error_suggest(error, span_of(name), (const char *const *)names.items, names.count);
    return node_blame(type ? type : map, path, error);
}

int options_apply(const struct application *application, const struct node *map, struct error *error) {
    if (map->kind != NODE_MAP && map->kind != NODE_NOTHING)
        return node_fail(map, application->path, error,
                         "expected keys and values, each on a line of its own or inside { }");
    int status = 0;
    for (const struct node *member = map->children; status == 0 && member; member = member->next)
        status = apply_member(application, member, error);
    return status;
}

#include "agent/config/digesters.h"

#include "agent/config/apply.h"
#include "agent/config/replaced.h"

static const char *kind_name(size_t index) {
    return step_kinds[index] ? step_kinds[index]->name : NULL;
}

static int read_step(struct tree *tree, const struct node *node, const char *path, step_list *out,
                     struct error *error) {
    size_t chosen = 0;
    int status = options_choose_type(tree, node, path, kind_name, &chosen, error);
    if (status < 0)
        return status;
    VECTOR_PUSH(out, (struct step){ .kind = step_kinds[chosen] });
    struct step *step = VECTOR_LAST(out);
    struct option_target target = { step->kind->options, step };
    options_set_defaults(step->kind->options, step);
    status = options_apply(&(struct application){ tree, path, &target, 1, (const char *const[]){ "type", NULL } }, node,
                           error);
    return status == 0 && step->kind->compile(step, error) < 0 ? node_blame(node, path, error) : status;
}

static int fail_form(const struct node *node, const char *path, struct error *error) {
    return node_fail(node, path, error,
                     "expected a list, each after a dash: `- {type: drop, filter: level=debug}`; or names, each with "
                     "its settings: `quiet: {type: drop, filter: level=debug}`");
}

/* Two files may choose one name by chance, and the earlier digester would then change unnoticed. */
static void report_changed_purpose(struct tree *tree, const struct node *node, const char *path) {
    static const char *const keys[] = { "type", "pattern", "filter", "field" };
    for (size_t i = 0; i < COUNT_OF(keys); i++) {
        const struct node *member = node_member(node, keys[i]), *earlier = member ? member->replaced : NULL;
        if (earlier && earlier->text && member->text && strcmp(earlier->text, member->text) != 0)
            tree_warn(tree, member, path, "this replaces the `%s` that %s:%zu sets; to keep both, use another name",
                      keys[i], earlier->file, earlier->line);
    }
}

static int read_named_step(struct tree *tree, const struct node *node, const char *section, step_list *out,
                           struct error *error) {
    SCOPED_MEMORY char *path = memory_format("%s.%s", section, node->key);
    if (node->kind != NODE_MAP)
        return fail_form(node, section, error);
    report_changed_purpose(tree, node, path);
    return read_step(tree, node, path, out, error);
}

int config_read_digesters(struct tree *tree, const struct node *owner, const char *path, step_list *out,
                          struct error *error) {
    const struct node *all = node_member(owner, "digesters");
    SCOPED_MEMORY char *section = memory_format("%s%sdigesters", path, *path ? "." : "");
    if (!all)
        return 0;
    if (all->kind == NODE_SCALAR)
        return fail_form(all, section, error);
    replaced_report(tree, all, section,
                    "to keep both, give the digesters by name in both files, as in `digesters: {mine: {type: ...}}`");
    int status = 0;
    for (const struct node *node = all->children; status == 0 && node; node = node->next)
        status = (all->kind == NODE_MAP ? read_named_step : read_step)(tree, node, section, out, error);
    return status;
}

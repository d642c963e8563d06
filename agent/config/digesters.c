#include "agent/config/digesters.h"

#include "agent/config/apply.h"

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

int config_read_digesters(struct tree *tree, const struct node *owner, const char *path, step_list *out,
                          struct error *error) {
    const struct node *list = node_member(owner, "digesters");
    SCOPED_MEMORY char *list_path = memory_format("%s%sdigesters", path, *path ? "." : "");
    if (list && list->kind != NODE_LIST && list->kind != NODE_NOTHING)
        return node_fail(list, list_path, error,
                         "expected a list, each after a dash: `- {type: drop, filter: level=debug}`");
    int status = 0;
    for (const struct node *node = list ? list->children : NULL; status == 0 && node; node = node->next)
        status = read_step(tree, node, list_path, out, error);
    return status;
}

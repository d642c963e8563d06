/* Makes and frees the nodes of a filter. */
#include "core/record/filter/filter.h"

struct filter_node *filter_new_node(struct filter *filter, enum filter_kind kind) {
    struct filter_node *node = arena_aligned(&filter->arena, sizeof *node);
    node->kind = kind;
    return node;
}

int filter_new_regex(struct filter *filter, struct span pattern, unsigned flags, const struct regex **out,
                     size_t *fault, struct error *error) {
    struct regex *regex;
    int status = regex_compile(pattern, flags, &regex, fault, error);
    if (status < 0)
        return status;
    VECTOR_PUSH(&filter->regexes, regex);
    *out = regex;
    return 0;
}

struct filter_node *filter_new_equality(struct filter *filter, struct span lower_key, struct span value) {
    struct filter_node *node = filter_new_node(filter, FILTER_FIELD);
    node->field = field_name_of(arena_copy(&filter->arena, lower_key));
    node->globs = arena_alloc(&filter->arena, sizeof *node->globs);
    node->globs[node->glob_count++] = glob_compile(&filter->arena, value, false, false);
    return node;
}

void filter_add_child(struct filter_node *parent, struct filter_node *child) {
    struct filter_node **end = &parent->children;
    while (*end)
        end = &(*end)->next;
    *end = child;
}

void filter_require_time(struct filter *filter, enum filter_clock clock, int64_t earliest, int64_t latest) {
    struct filter_node *node = filter_new_node(filter, FILTER_TIME);
    node->clock = clock;
    node->earliest = earliest;
    node->latest = latest;
    node->next = filter->root->children;
    filter->root->children = node;
}

void filter_free(struct filter *filter) {
    VECTOR_EACH (regex, &filter->regexes)
        regex_free(*regex);
    VECTOR_FREE(&filter->regexes);
    arena_free(&filter->arena);
    filter->root = NULL;
}

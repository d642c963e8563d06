#include "core/record/attr_groups.h"

static int by_key(const void *left, const void *right) {
    const struct ranked_attr *a = left, *b = right;
    size_t shared = MIN(a->attr.key.size, b->attr.key.size);
    int order = shared ? memcmp(a->attr.key.data, b->attr.key.data, shared) : 0;
    if (order || a->attr.key.size != b->attr.key.size)
        return order ? order : COMPARE(a->attr.key.size, b->attr.key.size);
    return a->attr.place != b->attr.place ? COMPARE(a->attr.place, b->attr.place) : COMPARE(a->rank, b->rank);
}

void attr_groups_fill(struct attr_groups *groups, const struct record *record, enum attr_place only) {
    struct record_attrs walk = record_attrs(record);
    groups->attrs.count = groups->next = 0;
    VECTOR_RESERVE(&groups->attrs, 12);
    for (struct attr attr; record_attrs_next(&walk, &attr);)
        if (attr.place != ATTR_ENVELOPE && (only == ATTR_ALL_PLACES || attr.place == only)) {
            struct ranked_attr ranked = { attr, groups->attrs.count };
            VECTOR_PUSH(&groups->attrs, ranked);
        }
    VECTOR_SORT(&groups->attrs, by_key);
}

bool attr_groups_next(struct attr_groups *groups, struct attr_group *out) {
    if (groups->next == groups->attrs.count)
        return false;
    const struct ranked_attr *all = &groups->attrs.items[groups->next], *end = VECTOR_LAST(&groups->attrs) + 1;
    *out = (struct attr_group){ &all->attr, all, 0 };
    for (const struct ranked_attr *at = all; at < end && span_equal(at->attr.key, all->attr.key); at++, groups->next++)
        out->count += at->attr.place == all->attr.place;
    return true;
}

bool attr_groups_have(const struct attr_groups *groups, struct span key) {
    VECTOR_EACH (ranked, &groups->attrs)
        if (span_equal(ranked->attr.key, key))
            return true;
    return false;
}

void attr_groups_free(struct attr_groups *groups) {
    VECTOR_FREE(&groups->attrs);
}

#include "agent/config/replaced.h"

#include "core/base/buffer.h"

#define MAX_NAMED 8

static bool is_equal(const struct node *a, const struct node *b) {
    if (a->kind != b->kind)
        return false;
    if (a->kind == NODE_SCALAR)
        return !strcmp(a->text, b->text);
    const struct node *left = a->children, *right = b->children;
    for (; left && right; left = left->next, right = right->next) {
        const struct node *counterpart = a->kind == NODE_MAP ? node_member(b, left->key) : right;
        if (!counterpart || !is_equal(left, counterpart))
            return false;
    }
    return !left && !right;
}

/* A single value counts as a list of one. */
static bool holds(const struct node *node, const struct node *item) {
    for (const struct node *child = node->children; child; child = child->next)
        if (is_equal(child, item))
            return true;
    return is_equal(node, item);
}

/* A map's values and a URL may hold a password, so such an item is named by its key, type or line instead. */
static void append_item(struct buffer *out, const struct node *item, bool is_member) {
    const struct node *type = node_member(item, "type");
    if (is_member)
        buffer_append(out, span_of(item->key));
    else if (type && type->kind == NODE_SCALAR)
        buffer_format(out, "the %s of line %zu", type->text, item->line);
    else if (item->kind == NODE_SCALAR && !strstr(item->text, "://"))
        buffer_format(out, "\"%s\"", item->text);
    else
        buffer_format(out, "the item of line %zu", item->line);
}

static void append_lost(struct buffer *out, const struct node *earlier, const struct node *later) {
    size_t count = 0;
    if (earlier->kind == NODE_SCALAR && !holds(later, earlier))
        append_item(out, earlier, false);
    for (const struct node *item = earlier->children; item; item = item->next) {
        if (holds(later, item) || ++count > MAX_NAMED)
            continue;
        buffer_append(out, count > 1 ? SPAN(", ") : SPAN(""));
        append_item(out, item, earlier->kind == NODE_MAP);
    }
    if (count > MAX_NAMED)
        buffer_format(out, " and %zu more", count - MAX_NAMED);
}

void replaced_report(struct tree *tree, const struct node *node, const char *path, const char *advice) {
    for (const struct node *earlier = node->replaced; earlier; earlier = earlier->replaced) {
        SCOPED_BUFFER struct buffer lost = { 0 };
        append_lost(&lost, earlier, node);
        if (lost.size)
            tree_warn(tree, node, path, "this replaces what %s:%zu sets, and leaves out %s; %s", earlier->file,
                      earlier->line, buffer_string(&lost), advice);
    }
}

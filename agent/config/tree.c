#include "agent/config/tree.h"

#include <fcntl.h>
#include <stdarg.h>
#include <stdio.h>
#include <sys/stat.h>
#include <yaml.h>

#include "core/base/file.h"
#include "core/base/utf8.h"

#define FILE_MAX_SIZE (4 * MIB)
/* Aliases can make a small file stand for a huge or endless tree. */
#define MAX_DEPTH 16
#define MAX_NODES 100000

struct loading {
    struct tree *tree;
    yaml_document_t *document;
    const char *file;
    struct error *error;
};

static struct node **find_member(struct node *map, const char *key) {
    struct node **link = &map->children;
    while (*link && strcmp((*link)->key, key) != 0)
        link = &(*link)->next;
    return link;
}

const struct node *node_member(const struct node *map, const char *key) {
    return map && map->kind == NODE_MAP ? *find_member((struct node *)map, key) : NULL;
}

static const char *text_of(struct loading *loading, const yaml_node_t *scalar) {
    return arena_copy(&loading->tree->arena,
                      (struct span){ (const char *)scalar->data.scalar.value, scalar->data.scalar.length })
        .data;
}

static int convert(struct loading *loading, const yaml_node_t *source, unsigned depth, struct node *out);

static int convert_map(struct loading *loading, const yaml_node_t *source, unsigned depth, struct node *out) {
    for (const yaml_node_pair_t *pair = source->data.mapping.pairs.start; pair < source->data.mapping.pairs.top;
         pair++) {
        const yaml_node_t *key = yaml_document_get_node(loading->document, pair->key);
        struct node *member = arena_zeroed(&loading->tree->arena, sizeof *member);
        *member = (struct node){ .file = loading->file, .line = key->start_mark.line + 1 };
        if (key->type != YAML_SCALAR_NODE)
            return node_fail(member, "", loading->error,
                             "a key must be plain text; put quotes around a value that starts with [ or {");
        struct node **link = find_member(out, member->key = text_of(loading, key));
        if (*link)
            return node_fail(member, "", loading->error, "\"%s\" is already set on line %zu; keep one of the two",
                             member->key, (*link)->line);
        int status =
            convert(loading, yaml_document_get_node(loading->document, pair->value), depth + 1, *link = member);
        if (status < 0)
            return status;
    }
    return 0;
}

static int convert(struct loading *loading, const yaml_node_t *source, unsigned depth, struct node *out) {
    if (depth > MAX_DEPTH || ++loading->tree->nodes > MAX_NODES)
        return node_fail(out, "", loading->error,
                         "this is nested too deep or repeated too often; look for an alias that includes itself");
    if (source->type == YAML_MAPPING_NODE) {
        out->kind = NODE_MAP;
        return convert_map(loading, source, depth, out);
    }
    if (source->type == YAML_SCALAR_NODE) {
        out->text = text_of(loading, source);
        bool is_null = source->data.scalar.style == YAML_PLAIN_SCALAR_STYLE &&
                       (!*out->text || !strcmp(out->text, "~") || !strcmp(out->text, "null"));
        out->kind = is_null ? NODE_NOTHING : NODE_SCALAR;
        return 0;
    }
    out->kind = NODE_LIST;
    struct node **link = &out->children;
    int status = 0;
    for (const int *item = source->data.sequence.items.start; status == 0 && item < source->data.sequence.items.top;
         item++) {
        const yaml_node_t *value = yaml_document_get_node(loading->document, *item);
        struct node *child = *link = arena_zeroed(&loading->tree->arena, sizeof *child);
        *child = (struct node){ .file = loading->file, .line = value->start_mark.line + 1 };
        status = convert(loading, value, depth + 1, child);
        link = &child->next;
    }
    return status;
}

static void merge(struct tree *tree, struct node *into, struct node *from) {
    if (into->kind == NODE_MAP && from->kind == NODE_NOTHING)
        return;
    if (into->kind != NODE_MAP || from->kind != NODE_MAP) {
        struct node *earlier = arena_alloc(&tree->arena, sizeof *earlier);
        *earlier = *into;
        from->replaced = earlier;
        from->next = into->next;
        *into = *from;
        return;
    }
    for (struct node *member = from->children, *next; member; member = next) {
        struct node **link = find_member(into, member->key);
        next = member->next;
        member->next = NULL;
        if (*link)
            merge(tree, *link, member);
        else
            *link = member;
    }
}

static const char *likely_mend(struct span line, const char *problem) {
    struct span indentation = span_between(line.data, span_trim_start(line).data);
    bool has_bare_star = memmem(line.data, line.size, ": *", 3) || memmem(line.data, line.size, "- *", 3) ||
                         memmem(line.data, line.size, "[*", 2);
    if (has_bare_star)
        return "in YAML a value that starts with * needs quotes: write \"*\"";
    if (memmem(line.data, line.size, "\xc2\xa0", 2))
        return "this line holds a no-break space, as text that is copied from a page may; type a plain space";
    if (span_starts_with(line, SPAN("```")))
        return "remove the ``` lines, which are Markdown's";
    if (span_find(indentation, '\t'))
        return "indent with spaces, not tabs";
    if (memmem(line.data, line.size, "${", 2) || memmem(line.data, line.size, "]:", 2))
        return "put quotes around a value that holds ${...} or an IPv6 address";
    if (strstr(problem, "escape"))
        return "inside double quotes a backslash starts an escape; use single quotes";
    if (strstr(problem, "UTF-") || strstr(problem, "control characters"))
        return "save the file as UTF-8";
    return "check the indentation and brackets, and put single quotes around a value that holds : # or quotes";
}

static int describe_fault(const yaml_parser_t *parser, const char *file, struct span text, struct error *error) {
    const char *problem = parser->problem ? parser->problem : "out of memory";
    bool is_unclosed = parser->context && (strstr(parser->context, "quoted") || strstr(parser->context, "flow") ||
                                           strstr(parser->context, "simple key"));
    yaml_mark_t mark = is_unclosed && parser->context_mark.line != parser->problem_mark.line ? parser->context_mark
                                                                                             : parser->problem_mark;
    for (size_t i = 0; parser->error == YAML_READER_ERROR && i < MIN(parser->problem_offset, text.size); i++)
        mark.line += text.data[i] == '\n';
    for (size_t i = 0; i < mark.line; i++)
        span_split(&text, '\n');
    struct span line = text.size ? span_until(span_until(text, '\n'), '\r') : SPAN("");
    error_format(error, "%s:%zu: %s; %s", file, mark.line + 1, problem, likely_mend(line, problem));
    if (utf8_is_valid(line) && !span_find(line, 0))
        error_point_at(error, line, MIN(mark.column, line.size));
    return -EINVAL;
}

int tree_add_text(struct tree *tree, const char *file, struct span text, struct error *error) {
    yaml_parser_t parser;
    yaml_document_t document;
    struct loading loading = { tree, &document, arena_copy(&tree->arena, span_of(file)).data, error };
    yaml_parser_initialize(&parser);
    yaml_parser_set_input_string(&parser, (const unsigned char *)(text.size ? text.data : ""), text.size);
    tree->files++;
    int status = 0;
    for (bool has_document = true; status == 0 && has_document;) {
        if (!yaml_parser_load(&parser, &document)) {
            status = describe_fault(&parser, file, text, error);
            break;
        }
        const yaml_node_t *top = yaml_document_get_root_node(&document);
        struct node root = { .file = loading.file, .line = top ? top->start_mark.line + 1 : 1 };
        has_document = top != NULL;
        if (top && (status = convert(&loading, top, 0, &root)) == 0 && root.kind != NODE_MAP &&
            root.kind != NODE_NOTHING)
            status =
                node_fail(&root, "", error, "a configuration is keys and values, such as `data_dir: /var/lib/logyard`");
        if (status == 0)
            merge(tree, &tree->root, &root);
        yaml_document_delete(&document);
    }
    yaml_parser_delete(&parser);
    return status;
}

static int cannot_read(const struct tree *tree, const char *path, int status, struct error *error) {
    return status == -EACCES && tree->skips_forbidden
               ? 0
               : error_set(error, status, "cannot read the configuration %s: %s", path, strerror(-status));
}

static int add_file(struct tree *tree, const char *path, struct error *error) {
    SCOPED_BUFFER struct buffer text = { 0 };
    int status = file_read_all(AT_FDCWD, path, FILE_MAX_SIZE, &text);
    if (status < 0)
        return cannot_read(tree, path, status, error);
    return tree_add_text(tree, path, buffer_span(&text), error);
}

static bool is_misnamed(const char *file) {
    static const char *const endings[] = { ".yml", ".yaml", ".yaml.txt", ".conf" };
    for (size_t i = 0, size = strlen(file); i < COUNT_OF(endings); i++)
        if (size > strlen(endings[i]) && !strcasecmp(file + size - strlen(endings[i]), endings[i]))
            return true;
    return false;
}

int tree_add_path(struct tree *tree, const char *path, struct error *error) {
    SCOPED_STRINGS string_list names = { 0 };
    struct stat info;
    if (stat(path, &info) < 0 || !S_ISDIR(info.st_mode))
        return add_file(tree, path, error);
    int status = file_list(AT_FDCWD, path, &names);
    if (status < 0)
        return cannot_read(tree, path, status, error);
    for (size_t i = 0; status == 0 && i < names.count; i++) {
        SCOPED_MEMORY char *file =
            memory_format("%s%s%s", path, span_ends_with(span_of(path), SPAN("/")) ? "" : "/", names.items[i]);
        if (names.items[i][0] == '.')
            continue;
        if (span_ends_with(span_of(file), SPAN(".yaml")))
            status = add_file(tree, file, error);
        else if (is_misnamed(file))
            VECTOR_PUSH(&tree->warnings, memory_format("%s is not read; rename it to end in .yaml", file));
    }
    return status;
}

void tree_free(struct tree *tree) {
    arena_free(&tree->arena);
    string_list_free(&tree->warnings);
}

void tree_warn(struct tree *tree, const struct node *node, const char *path, const char *format, ...) {
    struct error warning;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(warning.text, sizeof warning.text, format, arguments);
    va_end(arguments);
    node_blame(node, path, &warning);
    VECTOR_PUSH(&tree->warnings, memory_string(span_of(warning.text)));
}

int tree_expand(struct tree *tree, const struct node *scalar, const char **out, struct error *error) {
    SCOPED_BUFFER struct buffer result = { 0 };
    const char *text = scalar->text;
    for (const char *start; (start = strstr(text, "${"));) {
        const char *end = strchr(start, '}');
        bool is_escaped = start > text && start[-1] == '$';
        buffer_append(&result, span_between(text, start));
        if (is_escaped) {
            text = start + 1;
            continue;
        }
        if (!end)
            return error_set(error, -EINVAL, "this ${ is never closed; write $${ to mean those characters");
        struct span inside = span_between(start + 2, end), name = span_split(&inside, ':');
        SCOPED_MEMORY char *name_text = memory_string(name);
        const char *value = getenv(name_text);
        bool has_default = span_take(&inside, '-');
        if (!value && !has_default)
            return error_set(error, -EINVAL, "the environment variable %s is not set; set it, or write ${%s:-default}",
                             name_text, name_text);
        buffer_append(&result, value && (*value || !has_default) ? span_of(value) : inside);
        text = end + 1;
    }
    buffer_append(&result, span_of(text));
    *out = arena_copy(&tree->arena, buffer_span(&result)).data;
    return 0;
}

#include "inputs/tail/rotation.h"

#include "core/base/hash.h"

struct span rotation_unpacked(const char *path) {
    /* The kubelet compresses into ".tmp", and renames the result. */
    static const char *const endings[] = { ".tmp", ".gz",   ".zst", ".xz", ".bz2", ".zip",
                                           ".lz4", ".lzma", ".Z",   ".7z", ".br" };
    struct span name = span_of(path);
    for (size_t i = 0; i < COUNT_OF(endings); i++)
        if (span_ends_with(name, span_of(endings[i])))
            name.size -= strlen(endings[i]);
    return name;
}

/* The last dot of the base name and the letters after it, or an empty span at the end. */
static struct span extension_of(struct span path) {
    size_t start = path.size;
    while (start && ascii_is_alnum(path.data[start - 1]) && !ascii_is_digit(path.data[start - 1]))
        start--;
    bool has_one = start > 1 && start < path.size && path.data[start - 1] == '.' && path.data[start - 2] != '/';
    return span_skip(path, has_one ? start - 1 : path.size);
}

/* Four digits together are a year, but alone they may as well be a port. */
static bool is_date(struct span stamp) {
    size_t digits = span_count_digits(stamp);
    return digits >= 6 || (digits == 4 && stamp.size >= 7);
}

/* Adds `name` without each counter or date that it ends in, with `extension` behind. Returns whether one was a date. */
static bool add_without_stamps(struct span name, struct span extension, string_list *out) {
    bool has_date = false;
    if (!ascii_is_digit(span_at(name, name.size - 1 - span_ends_with(name, SPAN("Z")))))
        return false;
    for (size_t at = name.size - 1; at > 1 && name.data[at - 1] != '/' && strchr("0123456789.-_:TZ", name.data[at]);
         at--) {
        struct span rest = span_first(name, at), stamp = span_skip(name, at + 1);
        if (!strchr(".-_", name.data[at]) || !span_count_digits(stamp))
            continue;
        if (name.data[at] == '.' || is_date(stamp) || (!extension.size && extension_of(rest).size))
            VECTOR_PUSH(out, memory_format("%.*s%.*s", SPAN_FORMAT(rest), SPAN_FORMAT(extension)));
        has_date |= is_date(stamp);
    }
    return has_date;
}

static bool add_origins(const char *path, string_list *out) {
    struct span name = rotation_unpacked(path);
    if (path[name.size])
        VECTOR_PUSH(out, memory_string(name));
    if (span_ends_with(name, SPAN(".old")) || span_ends_with(name, SPAN(".bak"))) {
        name.size -= 4;
        VECTOR_PUSH(out, memory_string(name));
    }
    struct span extension = extension_of(name);
    return add_without_stamps(span_first(name, name.size - extension.size), extension, out);
}

void rotation_origins(const char *path, string_list *out) {
    add_origins(path, out);
}

bool rotation_relates(const char *origin, const char *path) {
    SCOPED_STRINGS string_list origins = { 0 };
    add_origins(path, &origins);
    return string_list_has(&origins, origin);
}

uint64_t rotation_family(const char *path) {
    SCOPED_STRINGS string_list origins = { 0 };
    add_origins(path, &origins);
    /* "app.2.log.1" leads to "app.2.log", whose own family is that of "app.log". */
    return origins.count ? rotation_family(*VECTOR_LAST(&origins)) : hash_stable(span_of(path));
}

enum rotation_rank rotation_rank(const char *path) {
    SCOPED_STRINGS string_list origins = { 0 };
    return add_origins(path, &origins) ? RANK_DATED : origins.count ? RANK_ROTATED : RANK_LIVE;
}

#include "inputs/tail/rotation.h"

struct span rotation_family(struct span path) {
    path.size -= span_ends_with(path, SPAN(".gz")) ? 3 : span_ends_with(path, SPAN(".zst")) ? 4 : 0;
    if (span_ends_with(path, SPAN(".old")) || span_ends_with(path, SPAN(".bak")))
        path.size -= 4;
    for (size_t end = path.size;; path.size = --end) {
        while (end && ascii_is_digit(path.data[end - 1]))
            end--;
        if (end == path.size || end < 2 || !strchr(".-_", path.data[end - 1]) || path.data[end - 2] == '/')
            return path;
    }
}

bool rotation_relates(const char *path, const char *other) {
    struct span family = rotation_family(span_of(other));
    return family.size < strlen(other) && strcmp(path, other) != 0 &&
           span_equal(family, rotation_family(span_of(path)));
}

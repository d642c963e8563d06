/*
 * A vector is a typed array that grows, and whose items may move when it does. A zeroed vector is empty. The macros
 * evaluate `vector` more than once.
 */
#pragma once

#include "core/base/memory.h"

#define VECTOR(type)            \
    struct {                    \
        type *items;            \
        size_t count, capacity; \
    }

static inline void *vector_grow(void *items, size_t *capacity, size_t wanted, size_t item_size) {
    if (items && wanted <= *capacity)
        return items;
    *capacity = MAX(wanted, *capacity + *capacity / 2 + 4);
    return memory_resize(items, *capacity * item_size);
}

#define VECTOR_RESERVE(vector, wanted) \
    ((vector)->items = vector_grow((vector)->items, &(vector)->capacity, wanted, sizeof(__typeof__(*(vector)->items))))
/* New items are not initialised. */
#define VECTOR_RESIZE(vector, wanted) (VECTOR_RESERVE(vector, wanted), (vector)->count = (wanted))
#define VECTOR_PUSH(vector, ...) \
    (VECTOR_RESERVE(vector, (vector)->count + 1), (vector)->items[(vector)->count++] = __VA_ARGS__)
#define VECTOR_LAST(vector) (&(vector)->items[(vector)->count - 1])
#define VECTOR_REMOVE(vector, index, removed)                                                 \
    (memmove((vector)->items + (index), (vector)->items + (index) + (removed),                \
             ((vector)->count - (index) - (removed)) * sizeof(__typeof__(*(vector)->items))), \
     (vector)->count -= (removed))
#define VECTOR_SORT(vector, compare) \
    ((vector)->count ? qsort((vector)->items, (vector)->count, sizeof(__typeof__(*(vector)->items)), compare) : (void)0)
#define VECTOR_FREE(vector) (free((vector)->items), (vector)->items = NULL, (vector)->count = (vector)->capacity = 0)
/* NOLINTBEGIN(bugprone-macro-parentheses): `item` is a name being declared. */
#define VECTOR_EACH(item, vector) \
    for (__typeof__(*(vector)->items) *item = (vector)->items; item && item < (vector)->items + (vector)->count; item++)
/* NOLINTEND(bugprone-macro-parentheses) */

/* For qsort: -1, 0 or 1. */
#define COMPARE(a, b) (((a) > (b)) - ((a) < (b)))

/* Strings that the list owns. */
typedef VECTOR(char *) string_list;

static inline void string_list_free(string_list *list) {
    VECTOR_EACH (text, list)
        free(*text);
    VECTOR_FREE(list);
}

static inline int string_list_order(const void *a, const void *b) {
    return strcmp(*(char *const *)a, *(char *const *)b);
}

static inline bool string_list_has(const string_list *list, const char *wanted) {
    VECTOR_EACH (text, list)
        if (!strcmp(*text, wanted))
            return true;
    return false;
}

static inline bool string_list_equal(const string_list *a, const string_list *b) {
    for (size_t i = 0; i < a->count && i < b->count; i++)
        if (strcmp(a->items[i], b->items[i]) != 0)
            return false;
    return a->count == b->count;
}

#define SCOPED_STRINGS SCOPED(string_list_free)

#include "core/base/memory.h"

#include <malloc.h>
#include <stdarg.h>
#include <stdio.h>

void *memory_checked(void *memory) {
    if (!memory) {
        fputs("logyard: out of memory\n", stderr);
        abort();
    }
    return memory;
}

void *memory_zeroed(size_t size) {
    return memory_checked(calloc(1, size ? size : 1));
}

void *memory_resize(void *memory, size_t size) {
    return memory_checked(realloc(memory, size ? size : 1));
}

char *memory_string(struct span text) {
    char *copy = memory_zeroed(text.size + 1);
    if (text.size)
        memcpy(copy, text.data, text.size);
    return copy;
}

char *memory_format(const char *format, ...) {
    char *text = NULL;
    va_list arguments;
    va_start(arguments, format);
    int size = vasprintf(&text, format, arguments);
    va_end(arguments);
    return memory_checked(size < 0 ? NULL : text);
}

void memory_tune(void) {
    /*
     * Batches are born on one thread and freed on another. By default each would be mapped, faulted in and unmapped,
     * and every thread would keep a heap of its own.
     */
    mallopt(M_ARENA_MAX, 1);
    mallopt(M_MMAP_THRESHOLD, (int)(4 * MIB));
    mallopt(M_TRIM_THRESHOLD, (int)(16 * MIB));
}

void memory_trim(void) {
    malloc_trim(0);
}

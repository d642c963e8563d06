/*
 * Allocation that does not fail. Every queue and buffer is bounded, so a failed malloc means that the host is out of
 * memory; the process then aborts, which the stores survive like any crash.
 */
#pragma once

#include <stdlib.h>
#include <sys/param.h> /* MIN and MAX */

#include "core/base/span.h"

#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))
#define KIB ((size_t)1 << 10)
#define MIB ((size_t)1 << 20)
#define SWAP(a, b)                   \
    do {                             \
        __typeof__(a) swapped = (a); \
        (a) = (b);                   \
        (b) = swapped;               \
    } while (0)
#define CONTAINER_OF(pointer, type, member) ((type *)(void *)((char *)(pointer)-offsetof(type, member)))

/* Checks what a library allocated: returns `memory`, and aborts if it is NULL. */
__attribute__((returns_nonnull)) void *memory_checked(void *memory);
__attribute__((returns_nonnull)) void *memory_zeroed(size_t size);
__attribute__((returns_nonnull)) void *memory_resize(void *memory, size_t size);
/* A NUL-terminated copy that the caller frees. */
__attribute__((returns_nonnull)) char *memory_string(struct span text);
__attribute__((returns_nonnull, format(printf, 1, 2))) char *memory_format(const char *format, ...);

/* Sets up malloc for a few large buffers that are used again and again. Call it once, first. */
void memory_tune(void);
/* Gives free pages back to the kernel. */
void memory_trim(void);

static inline void memory_release(void *address_of_pointer) {
    free(*(void **)address_of_pointer);
}

#define SCOPED(release) __attribute__((cleanup(release)))
#define SCOPED_MEMORY SCOPED(memory_release)

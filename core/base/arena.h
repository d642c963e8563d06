/*
 * An arena holds many allocations that never move and are freed together. A zeroed arena is empty. It has no lock, so
 * one thread at a time may use it.
 */
#pragma once

#include "core/base/memory.h"

struct arena {
    struct arena_page *pages;
    char *next;
    size_t room; /* bytes free at `next` */
    size_t size; /* bytes taken from malloc */
};

/* Starts a page with room for at least `size` bytes. */
void arena_grow(struct arena *arena, size_t size);

/* The memory is aligned for pointers and 64-bit numbers, and is not zeroed. */
static inline void *arena_alloc(struct arena *arena, size_t size) {
    size = (size + 7) & ~(size_t)7;
    if (size > arena->room || !arena->next)
        arena_grow(arena, size);
    arena->next += size;
    arena->room -= size;
    return arena->next - size;
}

__attribute__((returns_nonnull)) void *arena_zeroed(struct arena *arena, size_t size);
/* The memory is zeroed, and aligned for any type. */
__attribute__((returns_nonnull)) void *arena_aligned(struct arena *arena, size_t size);
/* The copy is followed by a NUL, so its `data` also serves as a C string. */
struct span arena_copy(struct arena *arena, struct span bytes);
/* Forgets every allocation but keeps a page for the next ones. */
void arena_reset(struct arena *arena);
void arena_free(struct arena *arena);

#define SCOPED_ARENA SCOPED(arena_free)

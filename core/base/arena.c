#include "core/base/arena.h"

#include <stdint.h>

#define PAGE_MIN 512
#define PAGE_MAX (64 * KIB)

struct arena_page {
    struct arena_page *next;
    size_t size;
    _Alignas(16) char bytes[];
};

void arena_grow(struct arena *arena, size_t size) {
    size = MAX(size, MIN(arena->size + PAGE_MIN, PAGE_MAX));
    struct arena_page *page = memory_resize(NULL, sizeof *page + size);
    page->next = arena->pages;
    page->size = size;
    *arena = (struct arena){ .pages = page, .next = page->bytes, .room = size, .size = arena->size + size };
}

void *arena_zeroed(struct arena *arena, size_t size) {
    return memset(arena_alloc(arena, size), 0, size);
}

void *arena_aligned(struct arena *arena, size_t size) {
    char *memory = arena_zeroed(arena, size + _Alignof(max_align_t));
    return memory + (0 - (uintptr_t)memory) % _Alignof(max_align_t);
}

struct span arena_copy(struct arena *arena, struct span bytes) {
    char *copy = arena_alloc(arena, bytes.size + 1);
    if (bytes.size)
        memcpy(copy, bytes.data, bytes.size);
    copy[bytes.size] = 0;
    return (struct span){ copy, bytes.size };
}

static void free_pages(struct arena_page *page) {
    while (page) {
        struct arena_page *next = page->next;
        free(page);
        page = next;
    }
}

void arena_reset(struct arena *arena) {
    struct arena_page *kept = arena->pages;
    if (!kept)
        return;
    free_pages(kept->next);
    kept->next = NULL;
    *arena = (struct arena){ .pages = kept, .next = kept->bytes, .room = kept->size, .size = kept->size };
}

void arena_free(struct arena *arena) {
    free_pages(arena->pages);
    *arena = (struct arena){ 0 };
}

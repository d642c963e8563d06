/* Gives each distinct byte string a number, counting from 0, and keeps a copy of it. A zeroed table is empty. */
#pragma once

#include "core/buffer.h"
#include "core/vector.h"

#define INTERN_MISSING UINT32_MAX

struct intern_entry {
    uint32_t offset, size, hash;
};

struct intern {
    struct buffer bytes;
    VECTOR(struct intern_entry) entries;
    VECTOR(uint32_t) slots; /* an entry's number plus one; a power of two of them */
};

/* The number of `key`. It is new if it equals the count before the call. */
uint32_t intern_add(struct intern *table, struct span key);
uint32_t intern_find(const struct intern *table, struct span key);
/* Empties the table and sizes it for about `expected` entries. */
void intern_reset(struct intern *table, size_t expected);
void intern_free(struct intern *table);

#define SCOPED_INTERN SCOPED(intern_free)

static inline uint32_t intern_count(const struct intern *table) {
    return (uint32_t)table->entries.count;
}

/* Valid until the next addition. */
static inline struct span intern_get(const struct intern *table, uint32_t id) {
    const struct intern_entry *entry = &table->entries.items[id];
    return (struct span){ table->bytes.data + entry->offset, entry->size };
}

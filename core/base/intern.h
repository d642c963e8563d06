/*
 * An intern table gives each distinct byte string a number, counting from 0, and owns a copy of the string. A zeroed
 * table is empty. It has no lock, so one thread at a time may change it.
 */
#pragma once

#include "core/base/hash.h"
#include "core/base/masks.h"
#include "core/base/vector.h"
#include "core/base/wire.h"

#define INTERN_MISSING UINT32_MAX

struct intern_entry {
    uint32_t offset, size, hash;
};

struct intern {
    struct buffer bytes;
    VECTOR(struct intern_entry) entries;
    VECTOR(uint32_t) slots; /* each is an entry's number plus one, or 0; their count is a power of two */
};

/* Returns the number of `key`. The key is new if that number equals the count before the call. */
uint32_t intern_add(struct intern *table, struct span key);
uint32_t intern_find(const struct intern *table, struct span key);
/* Empties the table and sizes it for about `expected` entries. */
void intern_reset(struct intern *table, size_t expected);
void intern_free(struct intern *table);

#define SCOPED_INTERN SCOPED(intern_free)

static inline uint32_t intern_count(const struct intern *table) {
    return (uint32_t)table->entries.count;
}

/* The bytes of memory that the table takes. */
static inline size_t intern_size(const struct intern *table) {
    return table->bytes.size + table->entries.count * sizeof *table->entries.items +
           table->slots.count * sizeof *table->slots.items;
}

/* Returns the string with this number, which is valid until the next addition. */
static inline struct span intern_get(const struct intern *table, uint32_t id) {
    const struct intern_entry *entry = &table->entries.items[id];
    return (struct span){ table->bytes.data + entry->offset, entry->size };
}

/* Adds a key that is known to be new, and belongs in the empty `slot`. */
uint32_t intern_insert(struct intern *table, struct span key, uint32_t hash, uint32_t *slot);

/*
 * intern_add for the codec's inner loops. `key` has a buffer's slack behind it, and the table has been reset. It
 * hashes in its own way, so a table takes either this or intern_add and intern_find.
 */
static inline uint32_t intern_add_with_slack(struct intern *table, struct span key) {
    uint32_t hash = (uint32_t)hash_with_slack(key);
    for (size_t mask = table->slots.count - 1, i = hash & mask;; i = (i + 1) & mask) {
        uint32_t id = table->slots.items[i];
        if (!id--)
            return intern_insert(table, key, hash, &table->slots.items[i]);
        const struct intern_entry *entry = &table->entries.items[id];
        if (entry->hash == hash && entry->size == key.size &&
            equal_with_slack(table->bytes.data + entry->offset, key.data, key.size))
            return id;
    }
}

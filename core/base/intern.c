#include "core/base/intern.h"

static uint32_t *find_slot(const struct intern *table, struct span key, uint32_t hash) {
    size_t mask = table->slots.count - 1;
    for (size_t i = hash & mask;; i = (i + 1) & mask) {
        uint32_t *slot = &table->slots.items[i];
        if (!*slot || (table->entries.items[*slot - 1].hash == hash && span_equal(intern_get(table, *slot - 1), key)))
            return slot;
    }
}

static void size_slots(struct intern *table, size_t entries) {
    size_t count = 16;
    while (count < entries * 4)
        count *= 2;
    VECTOR_RESIZE(&table->slots, count);
    memset(table->slots.items, 0, count * sizeof(uint32_t));
    for (uint32_t id = 0; id < intern_count(table); id++) {
        size_t i = table->entries.items[id].hash & (count - 1);
        while (table->slots.items[i])
            i = (i + 1) & (count - 1);
        table->slots.items[i] = id + 1;
    }
}

uint32_t intern_insert(struct intern *table, struct span key, uint32_t hash, uint32_t *slot) {
    VECTOR_PUSH(&table->entries, (struct intern_entry){ (uint32_t)table->bytes.size, (uint32_t)key.size, hash });
    buffer_append(&table->bytes, key);
    *slot = intern_count(table);
    if (table->entries.count * 3 >= table->slots.count)
        size_slots(table, table->entries.count * 2);
    return intern_count(table) - 1;
}

uint32_t intern_add(struct intern *table, struct span key) {
    if (!table->slots.count)
        size_slots(table, 0);
    uint32_t hash = (uint32_t)hash_keyed(key);
    uint32_t *slot = find_slot(table, key, hash);
    return *slot ? *slot - 1 : intern_insert(table, key, hash, slot);
}

uint32_t intern_find(const struct intern *table, struct span key) {
    return table->entries.count ? *find_slot(table, key, (uint32_t)hash_keyed(key)) - 1 : INTERN_MISSING;
}

void intern_reset(struct intern *table, size_t expected) {
    table->bytes.size = 0;
    table->entries.count = 0;
    size_slots(table, expected);
}

void intern_free(struct intern *table) {
    buffer_free(&table->bytes);
    VECTOR_FREE(&table->entries);
    VECTOR_FREE(&table->slots);
}

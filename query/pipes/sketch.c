#include "query/pipes/sketch.h"

#include <math.h>

#include "core/base/assert.h"
#include "core/base/hash.h"
#include "core/base/vector.h"

#define FIRST_CAPACITY 8
#define MANTISSA_BITS 52
#define FINEST_MANTISSA_BITS 14
#define SIGN (UINT64_C(1) << 63)

static unsigned dropped_bits(const struct sketch *sketch) {
    return sketch->coarseness ? MIN(MANTISSA_BITS - FINEST_MANTISSA_BITS - 1U + sketch->coarseness, 63) : 0;
}

static void insert(struct sketch *sketch, enum sketch_kind kind, uint64_t key, uint64_t count) {
    if (kind == SKETCH_OF_NUMBERS)
        key = key >> dropped_bits(sketch) << dropped_bits(sketch);
    else if (key & ((UINT64_C(1) << MIN(sketch->coarseness, 63)) - 1))
        return;
    size_t mask = sketch->capacity - 1, index = hash_mix(key ^ hash_keys[0], UINT64_C(0x9e3779b97f4a7c15)) & mask;
    while (sketch->slots[index].count && sketch->slots[index].key != key)
        index = (index + 1) & mask;
    sketch->used += !sketch->slots[index].count;
    sketch->slots[index] = (struct sketch_slot){ key, sketch->slots[index].count + count };
}

static void rebuild(struct sketch *sketch, enum sketch_kind kind, uint32_t capacity, struct sketch_memory *memory) {
    SCOPED(sketch_free) struct sketch old = *sketch;
    memory->used += capacity * sizeof *old.slots;
    memory->used -= old.capacity * sizeof *old.slots;
    sketch->capacity = capacity;
    sketch->slots = memory_zeroed(capacity * sizeof *old.slots);
    sketch->used = 0;
    for (size_t i = 0; i < old.capacity; i++)
        if (old.slots[i].count)
            insert(sketch, kind, old.slots[i].key, old.slots[i].count);
}

static void coarsen(struct sketch *sketch, enum sketch_kind kind, struct sketch_memory *memory) {
    sketch->coarseness++;
    rebuild(sketch, kind, sketch->capacity, memory);
}

static void make_room(struct sketch *sketch, enum sketch_kind kind, struct sketch_memory *memory) {
    uint32_t capacity = MAX(2 * sketch->capacity, FIRST_CAPACITY);
    /* While a sketch grows, its old and new slots are both in memory. */
    bool fits = memory->used + capacity * sizeof *sketch->slots <= memory->limit;
    if (!sketch->capacity || (fits && (!memory->max_capacity || capacity <= memory->max_capacity)))
        rebuild(sketch, kind, capacity, memory);
    else
        coarsen(sketch, kind, memory);
}

void sketch_shrink(struct sketch *sketch, enum sketch_kind kind, struct sketch_memory *memory) {
    if (sketch->capacity <= memory->max_capacity)
        return;
    while (sketch->used >= memory->max_capacity / 4 * 3)
        coarsen(sketch, kind, memory);
    rebuild(sketch, kind, memory->max_capacity, memory);
}

static void add(struct sketch *sketch, enum sketch_kind kind, uint64_t key, struct sketch_memory *memory) {
    while (sketch->used >= sketch->capacity / 4 * 3)
        make_room(sketch, kind, memory);
    insert(sketch, kind, key, 1);
}

void sketch_add_distinct(struct sketch *sketch, struct span value, struct sketch_memory *memory) {
    add(sketch, SKETCH_OF_HASHES, hash_stable(value), memory);
}

uint64_t sketch_count_distinct(const struct sketch *sketch) {
    return (uint64_t)sketch->used << MIN(sketch->coarseness, 40);
}

double sketch_distinct_error(const struct sketch *sketch) {
    return sketch->coarseness ? 1 / sqrt(MAX(sketch->used, 1)) : 0;
}

/* A number's bits are changed so that the keys sort as the numbers do. */
void sketch_add_number(struct sketch *sketch, double number, struct sketch_memory *memory) {
    uint64_t bits;
    memcpy(&bits, &number, sizeof bits);
    add(sketch, SKETCH_OF_NUMBERS, bits & SIGN ? ~bits : bits | SIGN, memory);
}

static int by_key(const void *a, const void *b) {
    return COMPARE(((const struct sketch_slot *)a)->key, ((const struct sketch_slot *)b)->key);
}

void sketch_sort(struct sketch *sketch) {
    size_t kept = 0;
    if (sketch->is_sorted)
        return;
    sketch->is_sorted = true;
    for (size_t i = 0; i < sketch->capacity; i++)
        if (sketch->slots[i].count)
            sketch->slots[kept++] = sketch->slots[i];
    if (kept)
        qsort(sketch->slots, kept, sizeof *sketch->slots, by_key);
}

double sketch_at_rank(const struct sketch *sketch, uint64_t rank) {
    ASSERT(sketch->is_sorted);
    const struct sketch_slot *slot = sketch->slots;
    for (; rank >= slot->count; slot++)
        rank -= slot->count;
    /* Either sign is rounded towards zero, so that small whole numbers stay as they are. */
    uint64_t bits = (slot->key & SIGN ? slot->key & ~SIGN : ~slot->key) >> dropped_bits(sketch) << dropped_bits(sketch);
    double number;
    memcpy(&number, &bits, sizeof number);
    return number;
}

double sketch_number_error(const struct sketch *sketch) {
    return sketch->coarseness ? ldexp(1, (int)dropped_bits(sketch) - MANTISSA_BITS) : 0;
}

void sketch_free(struct sketch *sketch) {
    free(sketch->slots);
}

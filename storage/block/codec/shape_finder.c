#include "storage/block/codec/shape_finder.h"

#include "core/text/number.h"

#define EPOCH_LIMIT (1U << 26)
#define ZEROS UINT64_C(0x3030303030303030)

static uint32_t split_slowly(struct shape_finder *finder, struct span value, uint64_t *number) {
    struct span shape = shape_split(value, finder->mode, buffer_reserve(&finder->room, value.size), number);
    return intern_add_with_slack(finder->dictionary, shape);
}

/* Loads up to eight digits into the top of a word, as bytes from 0 to 9. */
static inline uint64_t load_run(const char *digits, size_t size) {
    return (wire_load64(digits) ^ ZEROS) << (64 - 8 * size);
}

/* Turns the digits that load_run gave into their number, in three multiplications. */
static inline uint64_t value_of_run(uint64_t run) {
    run = (run * 10 + (run >> 8)) & UINT64_C(0x00ff00ff00ff00ff);
    run = (run * 100 + (run >> 16)) & UINT64_C(0x0000ffff0000ffff);
    return (run * 10000 + (run >> 32)) & UINT32_MAX;
}

static inline uint32_t taken_digits(enum shape_mode mode, uint32_t digits) {
    if (mode == SHAPE_ALL_DIGITS)
        return digits;
    uint32_t run_starts = digits & ~(digits << 1);
    return digits & ~mask_of_first(31 - (size_t)__builtin_clz(run_starts));
}

/* `*taken` gets the digits that went into the number, or 0 if there were too many to say. */
static inline uint32_t split_by_example(struct shape_finder *finder, struct span value, uint64_t *number,
                                        uint32_t *taken_out) {
    uint32_t all = mask_of_first(value.size), taken = taken_digits(finder->mode, masks_of(value.data).digit & all);
    unsigned first = (unsigned)__builtin_ctz(taken), count = 0;
    uint64_t total = 0;
    for (uint32_t rest = taken; rest;) {
        unsigned start = (unsigned)__builtin_ctz(rest), size = MIN((unsigned)__builtin_ctz(~(rest >> start)), 8);
        total = total * powers_of_ten[size] + value_of_run(load_run(value.data + start, size));
        count += size;
        rest &= UINT32_MAX << (start + size);
    }
    if (count > SHAPE_MAX_DIGITS)
        return split_slowly(finder, value, number);
    uint32_t traits = finder->epoch << 6 | (uint32_t)value.size << 1 | (value.data[first] == '0');
    unsigned lead_size = MIN(first, 7); /* The bytes before the digits tell most shapes of one layout apart. */
    uint64_t lead = wire_load64(value.data + first - lead_size) & ((UINT64_C(1) << 8 * lead_size) - 1);
    struct shape_example *example =
        &finder
             ->examples[((lead ^ lead >> 29) + ((uint64_t)traits << 32 | taken)) * UINT64_C(0x9e3779b97f4a7c15) >> 56];
    *number = total;
    *taken_out = taken;
    if (example->traits != traits || example->taken != taken ||
        mask_of_differences(example->value, value.data) & all & ~taken)
        *example = (struct shape_example){ value.data, taken, traits, split_slowly(finder, value, number) };
    return example->id;
}

/* A value that differs from the one before only in its last digits, as a clock does, needs only those read. */
static inline bool follows(struct span value, const char *previous, uint32_t taken, uint64_t *number) {
    uint32_t changed = mask_of_differences(value.data, previous) & mask_of_first(value.size);
    if (changed & ~(taken & (taken - 1)))
        return false;
    for (; changed; changed &= changed - 1) {
        unsigned at = (unsigned)__builtin_ctz(changed), later = taken >> at >> 1;
        if (!ascii_is_digit(value.data[at]))
            return false;
        later -= later >> 1 & 0x55555555;
        later = (later & 0x33333333) + (later >> 2 & 0x33333333);
        *number += (uint64_t)(value.data[at] - previous[at]) *
                   powers_of_ten[((later + (later >> 4)) & 0x0f0f0f0f) * 0x01010101 >> 24];
    }
    return true;
}

void shape_finder_split(struct shape_finder *finder, enum shape_mode mode, const char *text,
                        const struct column_value *values, size_t count, struct intern *dictionary, uint64_t *ids,
                        uint64_t *numbers) {
    finder->mode = mode;
    finder->dictionary = dictionary;
    /* A new epoch outdates every example without the cost of clearing them. */
    if (++finder->epoch == EPOCH_LIMIT) {
        memset(finder->examples, 0, sizeof finder->examples);
        finder->epoch = 1;
    }
    uint32_t id = 0, plain_id = INTERN_MISSING, taken = 0;
    uint64_t number = 0;
    struct span previous = { 0 };
    for (size_t i = 0; i < count; i++) {
        struct span value = { text + values[i].start, values[i].size };
        uint64_t run = value.size <= 8 ? load_run(value.data, value.size) : UINT64_MAX;
        if (!((run | (run + UINT64_C(0x0606060606060606))) & UINT64_C(0xf0f0f0f0f0f0f0f0)) &&
            (value.data[0] != '0' || value.size == 1)) {
            id = plain_id = plain_id == INTERN_MISSING ? split_slowly(finder, value, &number) : plain_id;
            number = value_of_run(run);
            taken = 0;
        } else if (!taken || value.size < 8 || value.size != previous.size ||
                   !follows(value, previous.data, taken, &number)) {
            taken = 0;
            id = value.size < MASK_WIDTH ? split_by_example(finder, value, &number, &taken)
                                         : split_slowly(finder, value, &number);
        }
        previous = value;
        ids[i] = id;
        numbers[i] = number;
    }
}

void shape_finder_free(struct shape_finder *finder) {
    buffer_free(&finder->room);
}

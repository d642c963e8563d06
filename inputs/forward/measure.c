#include "inputs/forward/measure.h"

/* What follows a type byte: a length of `length_size` bytes, `fixed` bytes more, and then bytes or values. */
struct layout {
    uint8_t length_size, fixed, values_each;
};

/* The layouts of the type bytes from 0xc0 to 0xdf. */
static const struct layout layouts[32] = {
    { 0, 0, 0 }, { 0, 0, 0 }, { 0, 0, 0 }, { 0, 0, 0 },               /* nil, unused, false, true */
    { 1, 0, 0 }, { 2, 0, 0 }, { 4, 0, 0 },                            /* bin */
    { 1, 1, 0 }, { 2, 1, 0 }, { 4, 1, 0 },                            /* ext */
    { 0, 4, 0 }, { 0, 8, 0 },                                         /* float */
    { 0, 1, 0 }, { 0, 2, 0 }, { 0, 4, 0 }, { 0, 8, 0 },               /* unsigned */
    { 0, 1, 0 }, { 0, 2, 0 }, { 0, 4, 0 }, { 0, 8, 0 },               /* signed */
    { 0, 2, 0 }, { 0, 3, 0 }, { 0, 5, 0 }, { 0, 9, 0 }, { 0, 17, 0 }, /* fixed ext */
    { 1, 0, 0 }, { 2, 0, 0 }, { 4, 0, 0 },                            /* str */
    { 2, 0, 1 }, { 4, 0, 1 }, { 2, 0, 2 }, { 4, 0, 2 },               /* array, map */
};

bool measure_head(struct span bytes, struct measure_head *out) {
    unsigned type = (unsigned char)span_at(bytes, 0);
    struct layout layout = { 0 };
    uint64_t length = 0;
    if (type >= 0xc0 && type < 0xe0) {
        layout = layouts[type - 0xc0];
    } else if (type >= 0x80 && type < 0xc0) { /* A short map, array or string has its length in the type byte. */
        layout.values_each = type < 0x90 ? 2 : type < 0xa0;
        length = type & (layout.values_each ? 0x0fU : 0x1fU);
    }
    if (1U + layout.length_size > bytes.size)
        return false;
    for (size_t i = 1; i <= layout.length_size; i++)
        length = length << 8 | (unsigned char)bytes.data[i];
    *out = (struct measure_head){ 1U + layout.length_size + layout.fixed + (layout.values_each ? 0 : length),
                                  length * layout.values_each, layout.values_each };
    return true;
}

bool measure_value(struct measure *measure, struct span bytes) {
    while (measure->values <= measure->promised && measure->size < bytes.size) {
        struct measure_head head;
        if (!measure_head(span_skip(bytes, (size_t)measure->size), &head))
            return false;
        measure->size += head.size;
        measure->promised += head.items;
        measure->values++;
    }
    return measure->values > measure->promised && measure->size <= bytes.size;
}

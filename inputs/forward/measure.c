#include "inputs/forward/measure.h"

/* What follows a type byte: a length of `length_size` bytes, `fixed` bytes more, and then bytes or values. */
struct layout {
    uint8_t length_size, fixed, values_each;
};

/* From 0xc0 on. */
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

bool measure_value(struct measure *measure, struct span bytes) {
    while (measure->values <= measure->promised && measure->size < bytes.size) {
        const unsigned char *head = (const unsigned char *)bytes.data + measure->size;
        struct layout layout = { 0 };
        uint64_t length = 0;
        if (*head >= 0xc0 && *head < 0xe0) {
            layout = layouts[*head - 0xc0];
        } else if (*head >= 0x80 && *head < 0xc0) { /* A short map, array or string has its length in the type byte. */
            layout.values_each = *head < 0x90 ? 2 : *head < 0xa0;
            length = *head & (layout.values_each ? 0x0fU : 0x1fU);
        }
        if (measure->size + 1 + layout.length_size > bytes.size)
            return false;
        for (size_t i = 1; i <= layout.length_size; i++)
            length = length << 8 | head[i];
        measure->size += 1U + layout.length_size + layout.fixed + (layout.values_each ? 0 : length);
        measure->promised += length * layout.values_each;
        measure->values++;
    }
    return measure->values > measure->promised && measure->size <= bytes.size;
}

/* Fluent Forward, whose messages end in the same place however their bytes are split. */
#include "inputs/forward/decode.h"
#include "inputs/forward/measure.h"
#include "tests/fuzz/records.h"

static void fuzz(struct span input) {
    struct measure at_once = { 0 }, by_bytes = { 0 };
    size_t size = 0;
    while (size <= input.size && !measure_value(&by_bytes, span_first(input, size)))
        size++;
    CHECK(measure_value(&at_once, input) ? at_once.size == size : size > input.size);
    struct decoding decoding = { .batch = batch_new(), .batch_limit = MIB, .max_attrs_size = KIB };
    struct forward_decoder decoder = { .decoding = &decoding,
                                       .max_unpacked_size = 64 * KIB,
                                       .budget = &(struct budget){ .limit = MIB } };
    forward_decode(&decoder, input);
    check_printable(decoding.batch);
    batch_free(decoding.batch);
    forward_decoder_free(&decoder);
}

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
    struct error error;
    struct forward_decoder decoder = {
        .batch = batch_new(), .batch_limit = MIB, .max_unpacked_size = 64 * KIB, .max_attrs_size = KIB, .error = &error
    };
    forward_decode(&decoder, input);
    check_printable(decoder.batch);
    batch_free(decoder.batch);
    forward_decoder_free(&decoder);
}

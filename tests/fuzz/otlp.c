/* OTLP in both encodings, and with it the JSON scanner. What is accepted must print as valid JSON. */
#include "inputs/otlp/mapper.h"
#include "tests/fuzz/records.h"

static void fuzz(struct span input) {
    struct decoding decoding = { .batch = batch_new(), .batch_limit = MIB, .max_attrs_size = KIB };
    struct otlp_mapper mapper = { .decoding = &decoding };
    (span_at(input, 0) == '{' ? otlp_decode_json : otlp_decode_protobuf)(&mapper, input);
    CHECK(decoding.unreadable <= decoding.repaired && decoding.repaired <= decoding.batch->records.count);
    check_printable(decoding.batch);
    batch_free(decoding.batch);
    otlp_mapper_free(&mapper);
}

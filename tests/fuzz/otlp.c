/* OTLP in both encodings, and with it the JSON scanner. What is accepted must print as valid JSON. */
#include "inputs/otlp/mapper.h"
#include "tests/fuzz/records.h"

static void fuzz(struct span input) {
    struct error error;
    struct otlp_mapper mapper = { .batch = batch_new(), .batch_limit = MIB, .error = &error };
    (span_at(input, 0) == '{' ? otlp_decode_json : otlp_decode_protobuf)(&mapper, input);
    check_printable(mapper.batch);
    batch_free(mapper.batch);
    otlp_mapper_free(&mapper);
}

/* OTLP in both encodings, and with it the JSON scanner. What is accepted must print as valid JSON. */
#include "core/json.h"
#include "core/record_format.h"
#include "core/utf8.h"
#include "inputs/otlp/mapper.h"
#include "tests/fuzz/fuzz.h"

static void fuzz(struct span input) {
    struct error error;
    struct otlp_mapper mapper = { .batch = batch_new(), .batch_limit = MIB, .error = &error };
    (span_at(input, 0) == '{' ? otlp_decode_json : otlp_decode_protobuf)(&mapper, input);
    VECTOR_EACH (record, &mapper.batch->records) {
        SCOPED_BUFFER struct buffer json = { 0 };
        struct json_value value;
        record_append_json(&json, record, &(struct record_place){ SPAN("ref"), "store" });
        struct span rest = buffer_span(&json);
        CHECK(utf8_is_valid(rest) && json_scan(&rest, &value) && !rest.size);
    }
    batch_free(mapper.batch);
    otlp_mapper_free(&mapper);
}

/* Loki's push in both encodings and JSON lines, URL arguments, and the listing of the fields in what they give. */
#include "core/net/http_server.h"
#include "core/record/field_list.h"
#include "inputs/push/decode.h"
#include "tests/fuzz/records.h"

static void touch(void *seen, struct span key, struct span value) {
    buffer_append(seen, key);
    buffer_append(seen, value);
}

static void fuzz(struct span input) {
    SCOPED_BUFFER struct buffer seen = { 0 };
    struct decoding decoding = { .batch = batch_new(), .batch_limit = MIB, .max_attrs_size = 100 };
    struct object_mapper mapper = { .decoding = &decoding,
                                    .message_keys = SPAN("a.m,_msg,"),
                                    .time_keys = SPAN("_time,"),
                                    .ignored_keys = SPAN("x,") };
    unsigned choice = take_choice(&input) % 3;
    if (choice)
        (choice == 1 ? loki_decode_json : loki_decode_protobuf)(&decoding, input);
    else
        json_lines_decode(&mapper, input, &(uint64_t){ 0 });
    http_append_arguments(&(struct http_exchange){ .query = input }, "a", &seen);
    CHECK(seen.size <= input.size);
    check_printable(decoding.batch);
    VECTOR_EACH (record, &decoding.batch->records)
        field_list(record, touch, &seen);
    object_mapper_free(&mapper);
    batch_free(decoding.batch);
}

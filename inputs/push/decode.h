/* The bodies of Loki's push and of VictoriaLogs' JSON lines, as records. */
#pragma once

#include "core/error.h"
#include "inputs/object_mapper.h"

struct push_decoding {
    struct batch *batch;
    struct span source_attrs; /* to end every record's own; they last as long as the batch */
    size_t batch_limit;
    struct error *error;
};

/* Each returns -E2BIG once the batch is over its limit, and -EBADMSG with a reason for a malformed body. */
int loki_decode_json(const struct push_decoding *decoding, struct span body);
/* The body has been unpacked. */
int loki_decode_protobuf(const struct push_decoding *decoding, struct span body);
/* A line that is no JSON object is kept as text and added to `*unparsed`, unless all are like that. */
int json_lines_decode(const struct push_decoding *decoding, struct object_mapper *mapper, struct span body,
                      uint64_t *unparsed);

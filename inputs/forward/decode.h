/* Fluent Forward's messages, in all four modes, as records. */
#pragma once

#include "core/error.h"
#include "inputs/object_mapper.h"

/* Set the first group; the rest starts zeroed. */
struct forward_decoder {
    struct batch *batch;
    struct span input_attrs;
    size_t batch_limit, max_unpacked_size, max_attrs_size;
    struct error *error;

    struct buffer acks; /* to send once the batch is synced */
    uint64_t rejected;  /* messages; `error` tells of the last */
    struct object_mapper mapper;
    struct buffer json;
    struct span source_attrs;
};

/* `messages` are whole ones in a row. A malformed one adds no record and no ack, and does not cost the others. */
void forward_decode(struct forward_decoder *decoder, struct span messages);
void forward_decoder_free(struct forward_decoder *decoder);

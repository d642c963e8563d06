/* Fluent Forward's messages, in all four modes, as records. */
#pragma once

#include "core/runtime/budget.h"
#include "inputs/object_mapper.h"

/* Set the first group; the rest starts zeroed. */
struct forward_decoder {
    struct decoding *decoding;
    size_t max_unpacked_size;
    const struct budget *budget; /* to name that limit by */

    struct buffer acks; /* to send once the batch is synced */
    uint64_t rejected;  /* messages; the decoding's error tells of the last */
    struct object_mapper mapper;
    struct buffer json;
    struct span source_attrs;
    bool has_odd_tag;
};

/* `messages` are whole ones in a row. One that is refused adds no record and no ack, and does not cost the others. */
void forward_decode(struct forward_decoder *decoder, struct span messages);
void forward_decoder_free(struct forward_decoder *decoder);

/*
 * Decodes Fluent Forward's messages, in all four modes, into records and the acknowledgements that they ask for. A
 * connection owns its decoder, which runs as the `decode` of an intake job: on the loop or on libuv's pool.
 */
#pragma once

#include "core/runtime/budget.h"
#include "inputs/object_mapper.h"

/* The owner sets the first three members; the rest starts zeroed. */
struct forward_decoder {
    struct decoding *decoding;
    size_t max_unpacked_size;
    const struct budget *budget; /* only for naming that limit in a message */

    struct buffer acks; /* the acknowledgements to send once the batch is synced */
    uint64_t rejected;  /* how many messages were refused; the decoding's error tells of the last */
    struct object_mapper mapper;
    struct buffer json;
    struct span source_attrs;
    bool has_odd_tag;
};

/* Decodes a row of whole messages. A refused message adds no record and no ack, and does not affect the others. */
void forward_decode(struct forward_decoder *decoder, struct span messages);
void forward_decoder_free(struct forward_decoder *decoder);

/*
 * Turns OTLP's resources, scopes and log records into records, keeping every field. The decoders of both encodings call
 * it. A mapper serves one request, on the thread that decodes it, and adds the records to the decoding's batch.
 */
#pragma once

#include "core/net/protocol/otlp.pb-c.h"
#include "inputs/decoding.h"

/* How deep arrays and maps may nest in one value, and how many values one record, scope or resource may have. */
#define OTLP_MAX_DEPTH 32
#define OTLP_MAX_VALUES 65536

/* The owner sets `decoding`; the rest starts zeroed. */
struct otlp_mapper {
    struct decoding *decoding;

    struct arena unpacked; /* holds the message that the decoder has just unpacked */
    struct buffer resource, scope, attrs, value;
    struct span source_attrs; /* the batch's copy of the scope and resource, once a record needs it */
    bool has_odd_resource, has_odd_scope;
};

void otlp_mapper_set_resource(struct otlp_mapper *mapper, const Otlp__Resource *resource, struct span schema_url);
void otlp_mapper_set_scope(struct otlp_mapper *mapper, const Otlp__InstrumentationScope *scope, struct span schema_url);
/* Adds a record under the current resource and scope. Returns -E2BIG once the batch is over its limit. */
int otlp_mapper_add(struct otlp_mapper *mapper, const Otlp__LogRecord *log);
void otlp_mapper_free(struct otlp_mapper *mapper);

/* These two decode a whole ExportLogsServiceRequest. */
int otlp_decode_protobuf(struct otlp_mapper *mapper, struct span body);
int otlp_decode_json(struct otlp_mapper *mapper, struct span body);

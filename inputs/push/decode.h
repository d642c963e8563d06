/*
 * Decodes the bodies of Loki's push requests and of VictoriaLogs' JSON lines into records, on the thread that runs the
 * intake job. Each function returns -E2BIG once the batch is over its limit, and -EBADMSG with a reason for a malformed
 * body.
 */
#pragma once

#include "inputs/object_mapper.h"

int loki_decode_json(struct decoding *decoding, struct span body);
/* The caller has undone the body's snappy compression. */
int loki_decode_protobuf(struct decoding *decoding, struct span body);
/* A line that is no JSON object is kept as text and added to `*unparsed`, unless no line is an object. */
int json_lines_decode(struct object_mapper *mapper, struct span body, uint64_t *unparsed);

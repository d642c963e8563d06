/* The bodies of Loki's push and of VictoriaLogs' JSON lines, as records. */
#pragma once

#include "inputs/object_mapper.h"

/* Each returns -E2BIG once the batch is over its limit, and -EBADMSG with a reason for a malformed body. */
int loki_decode_json(struct decoding *decoding, struct span body);
/* The body has been unpacked. */
int loki_decode_protobuf(struct decoding *decoding, struct span body);
/* A line that is no JSON object is kept as text and added to `*unparsed`, unless all are like that. */
int json_lines_decode(struct object_mapper *mapper, struct span body, uint64_t *unparsed);

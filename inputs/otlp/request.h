/* Decodes an OTLP export request and encodes its response, for HTTP and gRPC alike. It keeps no state. */
#pragma once

#include "inputs/intake.h"

int otlp_request_decode(struct decoding *decoding, bool is_protobuf, struct span body);
/* Appends an ExportLogsServiceResponse. Unless `warning` is empty, it is a partial success that rejects no record. */
void otlp_append_response(struct buffer *out, bool is_protobuf, const char *warning);

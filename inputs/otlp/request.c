#include "inputs/otlp/request.h"

#include "core/base/utf8.h"
#include "core/net/protocol/protobuf.h"
#include "inputs/otlp/mapper.h"

enum { RESPONSE_PARTIAL_SUCCESS = 1, PARTIAL_SUCCESS_MESSAGE = 2 };

int otlp_request_decode(struct decoding *decoding, bool is_protobuf, struct span body) {
    struct otlp_mapper mapper = { .decoding = decoding };
    int status = (is_protobuf ? otlp_decode_protobuf : otlp_decode_json)(&mapper, body);
    otlp_mapper_free(&mapper);
    return status;
}

void otlp_append_response(struct buffer *out, bool is_protobuf, const char *warning) {
    SCOPED_BUFFER struct buffer text = { 0 };
    if (!*warning) {
        buffer_append(out, is_protobuf ? SPAN("") : SPAN("{}"));
        return;
    }
    utf8_append_printable(&text, span_of(warning), false);
    if (is_protobuf) {
        protobuf_put_length(out, RESPONSE_PARTIAL_SUCCESS, protobuf_field_size(text.size));
        protobuf_put_bytes(out, PARTIAL_SUCCESS_MESSAGE, buffer_span(&text));
    } else {
        buffer_append(out, SPAN("{\"partialSuccess\":{\"errorMessage\":"));
        json_append_string(out, buffer_span(&text));
        buffer_append(out, SPAN("}}"));
    }
}

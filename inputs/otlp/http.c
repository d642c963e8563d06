#include "inputs/otlp/http.h"

#include "core/base/utf8.h"
#include "core/net/grpc_server.h"
#include "core/net/protocol/protobuf.h"
#include "core/text/json.h"
#include "inputs/otlp/request.h"

#define JSON_TYPE "application/json"
#define PROTOBUF_TYPE "application/x-protobuf"

static bool is_protobuf(const struct http_exchange *exchange) {
    struct span type = http_media_type(exchange);
    return span_equal_caseless(type, SPAN(PROTOBUF_TYPE)) || span_equal_caseless(type, SPAN("application/protobuf"));
}

static int decode(struct intake_job *job, const struct http_exchange *exchange, struct span body) {
    return otlp_request_decode(&job->decoding, is_protobuf(exchange), body);
}

static void accept_request(struct http_exchange *exchange, const char *warning, bool is_stored) {
    SCOPED_BUFFER struct buffer body = { 0 };
    bool binary = is_protobuf(exchange);
    (void)is_stored;
    otlp_append_response(&body, binary, warning);
    http_respond(exchange,
                 &(struct http_response){ 200, binary ? PROTOBUF_TYPE : JSON_TYPE, .body = buffer_span(&body) });
}

void otlp_http_refuse(struct http_exchange *exchange, int status, const char *reason) {
    unsigned code = status == 503   ? RPC_UNAVAILABLE
                    : status == 413 ? RPC_RESOURCE_EXHAUSTED
                    : status == 404 ? RPC_NOT_FOUND
                    : status == 401 ? RPC_UNAUTHENTICATED
                                    : RPC_INVALID_ARGUMENT;
    SCOPED_BUFFER struct buffer body = { 0 }, text = { 0 };
    bool binary = is_protobuf(exchange);
    utf8_append_printable(&text, span_of(reason), false);
    if (binary) {
        protobuf_put_varint(&body, 1, code);
        protobuf_put_bytes(&body, 2, buffer_span(&text));
    } else {
        buffer_format(&body, "{\"code\":%u,\"message\":", code);
        json_append_string(&body, buffer_span(&text));
        buffer_push(&body, '}');
    }
    http_respond(exchange, &(struct http_response){ status, binary ? PROTOBUF_TYPE : JSON_TYPE,
                                                    status == 405 ? "Allow: POST\r\n" : NULL, buffer_span(&body) });
}

void otlp_http_serve(struct intake *intake, struct http_exchange *exchange) {
    static const struct http_protocol protocol = { decode, accept_request, otlp_http_refuse, NULL };
    bool has_known_type = is_protobuf(exchange) || span_equal_caseless(http_media_type(exchange), SPAN(JSON_TYPE));
    if (!has_known_type && !strcmp(exchange->method, "POST")) {
        const char *reason = "the Content-Type must be " PROTOBUF_TYPE " or " JSON_TYPE;
        http_intake_note_refusal(intake, exchange, 415, reason);
        otlp_http_refuse(exchange, 415, reason);
    } else {
        http_intake_submit(intake, &protocol, exchange);
    }
}

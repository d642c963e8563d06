#include "inputs/http_intake.h"

#include "core/net/cors.h"

struct request {
    struct intake_job job;
    const struct http_protocol *protocol;
    struct http_exchange *exchange;
};

static int decode(struct intake_job *job, struct span body) {
    const struct request *request = CONTAINER_OF(job, struct request, job);
    return request->protocol->decode(job, request->exchange, body);
}

static void answer(struct intake_job *job, enum intake_outcome outcome) {
    static const int statuses[] = { [INTAKE_MALFORMED] = 400, [INTAKE_TOO_LARGE] = 413, [INTAKE_RETRY_LATER] = 503 };
    struct request *request = CONTAINER_OF(job, struct request, job);
    if (outcome == INTAKE_STORED || outcome == INTAKE_NO_RECORD)
        request->protocol->accept(request->exchange, job->decoding.error.text, outcome == INTAKE_STORED);
    else
        request->protocol->refuse(request->exchange, statuses[outcome], job->decoding.error.text);
    free(request);
}

void http_intake_note_refusal(struct intake *intake, const struct http_exchange *exchange, int status,
                              const char *reason) {
    bool is_misdirected = status == 404 || status == 405 || cors_is_preflight(exchange);
    SCOPED_MEMORY char *text =
        memory_format("%s (%s %.*s)", reason, exchange->method, SPAN_FORMAT(span_first(exchange->path, 100)));
    intake_note_refusal(intake, exchange->peer.text,
                        status == 503    ? INTAKE_DEFERRED
                        : is_misdirected ? INTAKE_MISDIRECTED
                                         : INTAKE_REJECTED,
                        exchange->path.size ? text : reason);
}

static void refuse(struct intake *intake, const struct http_protocol *protocol, struct http_exchange *exchange,
                   int status, const char *reason) {
    http_intake_note_refusal(intake, exchange, status, reason);
    protocol->refuse(exchange, status, reason);
}

void http_intake_submit(struct intake *intake, const struct http_protocol *protocol, struct http_exchange *exchange) {
    enum compression compression;
    struct span encoding = http_header(exchange, "content-encoding");
    bool is_own = protocol->own_encoding && span_equal_caseless(encoding, span_of(protocol->own_encoding));
    if (exchange->allowed_origin.size && cors_is_preflight(exchange)) {
        cors_answer_preflight(exchange);
    } else if (strcmp(exchange->method, "POST") != 0) {
        refuse(intake, protocol, exchange, 405, "send logs with POST");
    } else if (!compression_from_name(encoding, &compression) && !is_own) {
        refuse(intake, protocol, exchange, 415, "the Content-Encoding must be gzip, deflate, zstd or none");
    } else {
        struct request *request = memory_zeroed(sizeof *request);
        *request = (struct request){ { .peer = exchange->peer.text,
                                       .body = buffer_span(&exchange->body),
                                       .compression = compression,
                                       .may_expand = protocol->own_encoding != NULL,
                                       .decode = decode,
                                       .answer = answer },
                                     protocol,
                                     exchange };
        intake_submit(intake, &request->job);
    }
}

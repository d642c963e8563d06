#include "inputs/http_intake.h"

struct request {
    struct intake_job job;
    const struct http_protocol *protocol;
    struct http_exchange *exchange;
};

static int decode(struct intake_job *job, struct span body, struct batch *batch) {
    const struct request *request = CONTAINER_OF(job, struct request, job);
    return request->protocol->decode(job, request->exchange, body, batch);
}

static void answer(struct intake_job *job, enum intake_outcome outcome) {
    static const int statuses[] = { [INTAKE_MALFORMED] = 400, [INTAKE_TOO_LARGE] = 413, [INTAKE_RETRY_LATER] = 503 };
    struct request *request = CONTAINER_OF(job, struct request, job);
    if (outcome == INTAKE_STORED)
        request->protocol->accept(request->exchange);
    else
        request->protocol->refuse(request->exchange, statuses[outcome], job->error.text);
    free(request);
}

static bool read_encoding(struct span name, enum compression *out) {
    bool is_gzip = span_equal_caseless(name, SPAN("gzip")) || span_equal_caseless(name, SPAN("deflate"));
    *out = is_gzip ? COMPRESSION_GZIP : span_equal_caseless(name, SPAN("zstd")) ? COMPRESSION_ZSTD : COMPRESSION_NONE;
    return *out != COMPRESSION_NONE || !name.size || span_equal_caseless(name, SPAN("identity"));
}

void http_intake_submit(struct intake *intake, const struct http_protocol *protocol, struct http_exchange *exchange) {
    enum compression compression;
    if (strcmp(exchange->method, "POST") != 0) {
        protocol->refuse(exchange, 405, "send logs with POST");
    } else if (!read_encoding(http_header(exchange, "content-encoding"), &compression)) {
        protocol->refuse(exchange, 415, "the Content-Encoding must be gzip, deflate, zstd or none");
    } else {
        struct request *request = memory_zeroed(sizeof *request);
        *request = (struct request){
            { .body = buffer_span(&exchange->body), .compression = compression, .decode = decode, .answer = answer },
            protocol,
            exchange
        };
        intake_submit(intake, &request->job);
    }
}

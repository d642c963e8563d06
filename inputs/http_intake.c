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

void http_intake_submit(struct intake *intake, const struct http_protocol *protocol, struct http_exchange *exchange) {
    enum compression compression;
    struct span encoding = http_header(exchange, "content-encoding");
    bool is_own = protocol->own_encoding && span_equal_caseless(encoding, span_of(protocol->own_encoding));
    if (strcmp(exchange->method, "POST") != 0) {
        protocol->refuse(exchange, 405, "send logs with POST");
    } else if (!compression_from_name(encoding, &compression) && !is_own) {
        intake_count_rejected(intake);
        protocol->refuse(exchange, 415, "the Content-Encoding must be gzip, deflate, zstd or none");
    } else {
        struct request *request = memory_zeroed(sizeof *request);
        *request = (struct request){ { .body = buffer_span(&exchange->body),
                                       .compression = compression,
                                       .may_expand = protocol->own_encoding != NULL,
                                       .decode = decode,
                                       .answer = answer },
                                     protocol,
                                     exchange };
        intake_submit(intake, &request->job);
    }
}

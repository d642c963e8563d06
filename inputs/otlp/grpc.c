#include "inputs/otlp/grpc.h"

#include "inputs/otlp/request.h"

struct request {
    struct intake_job job;
    struct grpc_call *call;
};

static int decode(struct intake_job *job, struct span body) {
    return otlp_request_decode(&job->decoding, true, body);
}

static void answer(struct intake_job *job, enum intake_outcome outcome) {
    static const enum rpc_code codes[] = { [INTAKE_STORED] = RPC_OK,
                                           [INTAKE_NO_RECORD] = RPC_OK,
                                           [INTAKE_MALFORMED] = RPC_INVALID_ARGUMENT,
                                           [INTAKE_TOO_LARGE] = RPC_RESOURCE_EXHAUSTED,
                                           [INTAKE_RETRY_LATER] = RPC_UNAVAILABLE };
    struct request *request = CONTAINER_OF(job, struct request, job);
    if (codes[outcome] == RPC_OK) {
        SCOPED_BUFFER struct buffer response = { 0 };
        otlp_append_response(&response, true, job->decoding.error.text);
        grpc_reply(request->call, buffer_span(&response));
    } else {
        grpc_fail(request->call, codes[outcome], job->decoding.error.text);
    }
    free(request);
}

void otlp_grpc_serve(struct intake *intake, struct grpc_call *call, struct span message, enum compression compression) {
    struct request *request = memory_zeroed(sizeof *request);
    *request = (struct request){
        { .peer = grpc_peer(call), .body = message, .compression = compression, .decode = decode, .answer = answer },
        call
    };
    intake_submit(intake, &request->job);
}

/* Decoding an export request for the intake, whatever carried it. */
#pragma once

#include "inputs/intake.h"
#include "inputs/otlp/mapper.h"

static inline int otlp_request_decode(struct intake_job *job, bool is_protobuf, struct span body, struct batch *batch) {
    struct otlp_mapper mapper = { .batch = batch,
                                  .input_attrs = job->sink->attrs,
                                  .batch_limit = intake_batch_limit(job->sink),
                                  .error = &job->error };
    int status = (is_protobuf ? otlp_decode_protobuf : otlp_decode_json)(&mapper, body);
    otlp_mapper_free(&mapper);
    return status;
}

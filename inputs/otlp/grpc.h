/* OTLP over gRPC. */
#pragma once

#include "core/net/grpc_server.h"
#include "core/record/otlp_envelope.h"
#include "inputs/intake.h"

void otlp_grpc_serve(struct intake *intake, struct grpc_call *call, struct span message, enum compression compression);

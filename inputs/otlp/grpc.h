/*
 * Makes an intake job of an OTLP call over gRPC, on the loop. The call is answered once its records are synced (see
 * inputs/intake.h), and its message must last until then.
 */
#pragma once

#include "core/net/grpc_server.h"
#include "core/record/otlp_envelope.h"
#include "inputs/intake.h"

void otlp_grpc_serve(struct intake *intake, struct grpc_call *call, struct span message, enum compression compression);

/* OTLP over gRPC. */
#pragma once

#include "core/net/grpc_server.h"
#include "inputs/intake.h"

#define OTLP_GRPC_PATH "/opentelemetry.proto.collector.logs.v1.LogsService/Export"

void otlp_grpc_serve(struct intake *intake, struct grpc_call *call, struct span message, enum compression compression);

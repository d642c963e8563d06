/*
 * The routes that read in logyard's own API: /metrics, and those under /api/v1 that openapi.json describes. Each runs
 * on a request's thread (request.h).
 */
#pragma once

#include "agent/api/request.h"

extern const struct request_dialect native_dialect;

int native_query(struct request *request);
int native_tail(struct request *request);
int native_fields(struct request *request);
int native_context(struct request *request);
int native_record(struct request *request);
int native_histogram(struct request *request);
int native_status(struct request *request);
int native_metrics(struct request *request);

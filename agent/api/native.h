/* The routes under /api/v1 that read (openapi.json). Each runs on a request's thread. */
#pragma once

#include "agent/api/request.h"

extern const struct request_manners native_manners;

int native_query(struct request *request);
int native_tail(struct request *request);
int native_fields(struct request *request);
int native_context(struct request *request);
int native_record(struct request *request);
int native_histogram(struct request *request);
int native_status(struct request *request);
int native_metrics(struct request *request);

/*
 * Puts a request to Loki's push API together, and reads the answer. In the batch, a group is a stream's labels, and an
 * entry is a line as Loki wants it, after a comma.
 *
 * Loki's ingester reports only what became of the last stream of a request. It answers 204 though it has dropped lines
 * of an earlier stream as too far behind, or a whole earlier stream as one too many. So new streams go after known
 * ones. And a stream is doubtful if it has old lines and Loki may have newer ones: a request has at most one doubtful
 * stream, at its end, and any others wait for the next request.
 *
 * A `struct loki_push` is part of a loki output's state, which the sending thread uses.
 */
#pragma once

#include "outputs/kinds/loki_streams.h"
#include "outputs/transports/http.h"

/* Starts zeroed. */
struct loki_push {
    struct loki_streams streams;
    uint64_t requests;
    int64_t too_old_before; /* Loki has said that it takes no line before this time, in any stream. */
    VECTOR(uint64_t) order;
};

/* Builds the request's body from a batch. `is_alone` says that no other request is in flight. */
void loki_push_assemble(struct loki_push *push, struct output_batch *batch, bool is_alone, struct body *body);
enum delivery loki_push_read_answer(struct loki_push *push, struct output_batch *batch,
                                    const struct http_answer *answer, struct error *reason);
bool loki_push_is_stream_limit(const struct http_answer *answer);
void loki_push_free(struct loki_push *push);

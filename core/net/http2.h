/* The use of nghttp2 that the gRPC server and the gRPC client have in common. */
#pragma once

#include <nghttp2/nghttp2.h>

#include "core/base/buffer.h"

/* Appends the frames that the session has to send. Returns 0, or nghttp2's negative code. */
static inline int http2_take_frames(nghttp2_session *session, struct buffer *frames) {
    const uint8_t *bytes;
    ssize_t size;
    while ((size = nghttp2_session_mem_send(session, &bytes)) > 0)
        buffer_append(frames, (struct span){ (const char *)bytes, (size_t)size });
    return (int)size;
}

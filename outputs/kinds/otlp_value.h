/*
 * Pure helpers that write attributes as OTLP's protobuf. Text that is not UTF-8 goes as bytes, or with U+FFFD where
 * OTLP demands a string.
 */
#pragma once

#include "core/net/protocol/protobuf.h"
#include "core/record/attrs.h"

/* Appends the fields of an AnyValue. A value that does not fit its type, as after a cut, goes as a string. */
void otlp_put_value(struct buffer *out, enum attr_type type, struct span text);
/* Appends a string field, unless the text is empty. */
void otlp_put_string(struct buffer *out, uint64_t number, struct span text);

struct otlp_pair {
    struct protobuf_opening pair, value;
};

/* Starts a KeyValue field, and in it the AnyValue, whose fields are appended next. */
struct otlp_pair otlp_open_pair(struct buffer *out, uint64_t number, struct span key);
void otlp_close_pair(struct buffer *out, struct otlp_pair pair);
void otlp_put_pair(struct buffer *out, uint64_t number, struct span key, enum attr_type type, struct span text);

/*
 * A shortcut past protobuf-c for flat log records, which nearly all are. A flat record has no arrays, maps, repeated or
 * unknown fields. This pure helper fills the same structs several times as fast, pointing into the request instead of
 * copying from it.
 */
#pragma once

#include "core/base/span.h"
#include "core/net/protocol/otlp.pb-c.h"

#define FLAT_MAX_ATTRS 48

struct flat_record {
    Otlp__LogRecord log;
    Otlp__AnyValue body, values[FLAT_MAX_ATTRS];
    Otlp__KeyValue pairs[FLAT_MAX_ATTRS], *pair_list[FLAT_MAX_ATTRS];
};

/* Returns false if the record is not flat, or is malformed. */
bool flat_record_read(struct span bytes, struct flat_record *out);

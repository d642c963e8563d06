/*
 * A shortcut past protobuf-c for the log records that nearly all are: those without arrays, maps, repeated or unknown
 * fields. It fills the same structs several times as fast, pointing into the request instead of copying from it.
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

/* False if the record is anything else, malformed included. */
bool flat_record_read(struct span bytes, struct flat_record *out);

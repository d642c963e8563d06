/*
 * Reads a record, scope or resource of OTLP's JSON into the same message as its protobuf, by following protobuf-c's
 * description of it. It never fails: a value that is not what its type wants becomes a string of its text, and a field
 * that is not becomes an attribute.
 */
#pragma once

#include "inputs/otlp/mapper.h"

/* Set `mapper`; the rest starts zeroed. The owner frees the buffers. */
struct json_message_reader {
    struct otlp_mapper *mapper;
    struct buffer text, bytes;
    size_t values;
    unsigned depth;
};

/* Whether `key` names the field `name`, such as time_unix_nano: as "timeUnixNano" or, though OTLP forbids it, as it is.
 */
bool json_message_names_field(struct span key, const char *name);
/* `value` has been scanned tolerantly. The message lasts until the next one is read. */
void *json_message_read(struct json_message_reader *reader, const ProtobufCMessageDescriptor *type,
                        const struct json_value *value);

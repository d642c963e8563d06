/*
 * Reads a record, scope or resource of OTLP's JSON into the same message as its protobuf, by following protobuf-c's
 * description of it. It never fails: a value that is not what its type wants becomes a string of its text, and a field
 * that cannot be read becomes an attribute. The JSON decoder owns a reader for one request, on the thread that decodes.
 */
#pragma once

#include "inputs/otlp/mapper.h"

/* The owner sets `mapper`, and frees the buffers; the rest starts zeroed. */
struct json_message_reader {
    struct otlp_mapper *mapper;
    struct buffer text, bytes;
    size_t values;
    unsigned depth;
};

/*
 * Whether `key` names the field `name`, such as time_unix_nano: as "timeUnixNano" or, though OTLP forbids it, as it is.
 */
bool json_message_names_field(struct span key, const char *name);
/* Reads a value that has been scanned tolerantly. The message lasts until the next one is read. */
void *json_message_read(struct json_message_reader *reader, const ProtobufCMessageDescriptor *type,
                        const struct json_value *value);

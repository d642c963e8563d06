/*
 * The keys under which OTLP's own fields are kept, as attributes in the place ATTR_ENVELOPE. They are stored, so they
 * cannot change. A field that has its default value is left out.
 */
#pragma once

#define OTLP_KEY_MARK "otlp" /* on every record that came as OTLP; its value is the resource's schema URL */
#define OTLP_KEY_RESOURCE_DROPPED "resource_dropped"
#define OTLP_KEY_SCOPE_NAME "scope_name"
#define OTLP_KEY_SCOPE_VERSION "scope_version"
#define OTLP_KEY_SCOPE_SCHEMA "scope_schema"
#define OTLP_KEY_SCOPE_DROPPED "scope_dropped"
#define OTLP_KEY_SEVERITY_NUMBER "severity_number"
#define OTLP_KEY_SEVERITY_TEXT "severity_text"
#define OTLP_KEY_OBSERVED \
    "observed" /* the observed time less source_time, if the sender gave that; signed, modulo 2^64 */
#define OTLP_KEY_UNTIMED "untimed" /* time_unix_nano, where source_time is not that */
#define OTLP_KEY_FLAGS "flags"
#define OTLP_KEY_DROPPED "dropped"
#define OTLP_KEY_EVENT "event_name"
#define OTLP_KEY_BODY "body" /* has the body's type, if that is not a string; "absent" if there is no body */
/* Follows an array or map, or the body's type, where JSON cannot give it back exactly: the AnyValue, in base64. */
#define OTLP_KEY_EXACT "exact"
#define OTLP_KEY_IDS "ids" /* "one" or "both": the attributes that follow are the record's trace_id and span_id */

#define OTLP_GRPC_PATH "/opentelemetry.proto.collector.logs.v1.LogsService/Export"

/*
 * A list of attributes, packed into bytes. The packing is the same in memory and in a chunk (docs/format.md), and it
 * keeps values as text between terminators so that the text codec finds their templates.
 */
#pragma once

#include "core/base/buffer.h"

enum attr_type {
    ATTR_STRING,
    ATTR_INTEGER,
    ATTR_DOUBLE, /* a decimal, "NaN", "Infinity" or "-Infinity" */
    ATTR_BOOL,
    ATTR_BYTES, /* base64 */
    ATTR_JSON,  /* an array or a map */
    ATTR_EMPTY,
};

/*
 * An attribute's place is the part of a record or its source that it describes. Where two places hold one key, the
 * earlier place is the one shown.
 */
enum attr_place {
    ATTR_RECORD,
    ATTR_SCOPE,
    ATTR_RESOURCE,
    ATTR_INPUT,    /* the input's name and its configured `attrs` */
    ATTR_ENVELOPE, /* a protocol's own field, kept for forwarding; core/record/otlp_fields.h has those searched */
};

struct attr {
    struct span key, value;
    enum attr_type type;
    enum attr_place place;
};

static inline bool attr_is_envelope(const struct attr *attr, struct span key) {
    return attr->place == ATTR_ENVELOPE && span_equal(attr->key, key);
}

/* OpenTelemetry's names for `host` and `app`, which count as the same. */
#define ATTR_HOST_ALIAS "host.name"
#define ATTR_APP_ALIAS "service.name"

static inline bool attr_is_host(const struct attr *attr) {
    return span_equal(attr->key, SPAN("host")) || span_equal(attr->key, SPAN(ATTR_HOST_ALIAS));
}

static inline bool attr_is_app(const struct attr *attr) {
    return span_equal(attr->key, SPAN("app")) || span_equal(attr->key, SPAN(ATTR_APP_ALIAS));
}

void attrs_append(struct buffer *list, struct attr attr);

static inline void attrs_append_string(struct buffer *list, struct span key, struct span value) {
    attrs_append(list, (struct attr){ .key = key, .value = value });
}

/* Takes the next attribute from `list`; false at its end, or where it is malformed. */
bool attrs_next(struct span *list, struct attr *out);

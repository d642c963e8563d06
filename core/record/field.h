/*
 * Looks up a record's field by name. A field is an attribute, else one of OTLP's own fields, else a named value in the
 * message's text. Names ignore ASCII case. The functions keep no state, so any thread may call them with its own
 * visitor.
 */
#pragma once

#include "core/record/otlp_fields.h"
#include "core/record/record.h"

/* Where a field is looked for. All but FIELD_ANYWHERE are for LogsQL, and for the results of pipes. */
enum field_source {
    FIELD_ANYWHERE,
    FIELD_IN_ATTRS,
    FIELD_LEVEL, /* an attribute, else the record's level */
    FIELD_STREAM,
    FIELD_STREAM_ID,
};

struct field_name {
    struct span key;   /* in lower case */
    struct span alias; /* an attribute that counts as the same field, or empty */
    int access_field;  /* its place in an access log line, if it has one */
    bool is_message;   /* the whole message stands in where there is no such field */
    struct span exact; /* if not empty, the only spelling of the key that matches */
    enum field_source source;
    const struct otlp_field *otlp; /* OTLP's own field of this name, or NULL */
    struct span text_key;          /* the NAME of `message.NAME`, which is looked for in the text alone; or empty */
};

/* `lower_key` must outlive the result. */
struct field_name field_name_of(struct span lower_key);

/*
 * A field can have several values: a repeated parameter, an array, the same key in two places. `visit` gets each
 * until it returns true. A value lasts only for that call.
 */
struct field_visitor {
    bool (*visit)(void *context, struct span value);
    void *context;
    struct buffer *scratch;
    bool found, stopped; /* results; they start false */
};

/* Visits the values among the attributes only, whereas field_visit also looks in the text. */
void field_visit_attrs(const struct record *record, const struct field_name *name, struct field_visitor *visitor);
void field_visit(const struct record *record, const struct field_name *name, struct field_visitor *visitor);
/* Visits the values of all the record's fields, also of those that another field hides. */
void field_visit_all(const struct record *record, struct field_visitor *visitor);

/* The JSON object that a message is or ends in, from its opening brace on; empty if there is none. */
struct span field_json_part(struct span message);

/* A record's attributes as JSON. */
#pragma once

#include "core/record/attr_groups.h"

/* With its own type: a number, true, an array and so on. */
void attr_append_json_value(struct buffer *out, const struct attr *attr);
/* The value, or an array of them if there are several. */
void attr_group_append_json(struct buffer *out, struct attr_group group);
/* One object for all places. A key that repeats within its place becomes an array; else the earliest place wins. */
void attrs_append_json(struct buffer *out, const struct record *record);
/* For a record that came as OTLP, adds the members "resource", "scope" and "otlp" to the object that is open. */
void attrs_append_otlp_json(struct buffer *out, const struct record *record);

/* Writes a record's attributes as JSON. */
#pragma once

#include "core/record/attr_groups.h"

/* Appends an attribute's value with its own type: a number, true, an array and so on. */
void attr_append_json_value(struct buffer *out, const struct attr *attr);
/* Appends a group's value, or an array of its values if there are several. */
void attr_group_append_json(struct buffer *out, struct attr_group group);
/*
 * Appends one object for all places. A key that repeats within its place becomes an array; where two places hold one
 * key, the earlier place wins.
 */
void attrs_append_json(struct buffer *out, const struct record *record);
/* For a record that came as OTLP, adds the members "resource", "scope" and "otlp" to the object that is open. */
void attrs_append_otlp_json(struct buffer *out, const struct record *record);

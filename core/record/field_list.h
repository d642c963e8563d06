/* Lists all the fields that a record has: its attributes, OTLP's own fields, and then the fields in its text. */
#pragma once

#include "core/record/record.h"

/* The spans last only for the call. A key may come more than once. */
typedef void field_lister(void *context, struct span key, struct span value);

/* Lists only the fields that are no attributes. */
void field_list_text(const struct record *record, field_lister *visit, void *context);
void field_list(const struct record *record, field_lister *visit, void *context);

/*
 * The parts of OTLP's envelope (core/record/otlp_envelope.h) that can be asked for as fields. An attribute of the same
 * name hides such a field, which in turn hides one in the text. The functions keep no state.
 */
#pragma once

#include "core/base/span.h"

struct otlp_field {
    const char *name; /* what a query calls it */
    const char *key;  /* what it is stored under */
};

/* Each returns NULL if there is no such field. */
const struct otlp_field *otlp_field_named(struct span name);
const struct otlp_field *otlp_field_stored_as(struct span key);

/* What must hold for the records that any decoder makes. */
#pragma once

#include "core/base/utf8.h"
#include "core/record/batch.h"
#include "core/record/record_format.h"
#include "core/text/json.h"
#include "tests/fuzz/fuzz.h"

static inline void check_printable(const struct batch *batch) {
    VECTOR_EACH (record, &batch->records) {
        SCOPED_BUFFER struct buffer json = { 0 };
        struct json_value value;
        buffer_push(&json, '{');
        record_append_json_members(&json, record, &(struct record_place){ SPAN("ref"), "store" });
        buffer_push(&json, '}');
        struct span rest = buffer_span(&json);
        CHECK(utf8_is_valid(rest) && json_scan(&rest, &value) && !rest.size);
    }
}

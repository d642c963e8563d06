#include "core/runtime/counters.h"

#include "core/text/json.h"

const char *const counter_sections[COUNTER_OWNER_COUNT] = { "inputs", "stores", "outputs", "api" };

const struct counter_spec counter_specs[COUNTER_COUNT] = {
#define X(constant, name, owner, sort, help) { name, help, COUNTED_PER_##owner, COUNTS_##sort },
    COUNTER_TABLE(X)
#undef X
};

void counters_append_legend(struct buffer *out) {
    static const char *const sorts[] = { "tally", "notice", "loss", "gauge" };
    buffer_push(out, '{');
    for (enum counter counter = 0; counter < COUNTER_COUNT; counter++) {
        json_append_key(out, span_of(counter_specs[counter].name));
        buffer_format(out, "{\"sort\":\"%s\",\"help\":", sorts[counter_specs[counter].sort]);
        json_append_string(out, span_of(counter_specs[counter].help));
        buffer_push(out, '}');
    }
    buffer_append(out, SPAN("}\n"));
}

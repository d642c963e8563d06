#include "core/counters.h"

const struct counter_spec counter_specs[COUNTER_COUNT] = {
#define X(constant, name, owner, sort, help) { name, help, COUNTED_PER_##owner, COUNTS_##sort },
    COUNTER_TABLE(X)
#undef X
};

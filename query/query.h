/* A search as it was typed, compiled: the filter, the directives that steer it, and its pipes. */
#pragma once

#include "core/filter/filter.h"

struct serial_range {
    uint64_t first, last; /* both included; empty if first > last */
};

struct query {
    struct filter filter;
    string_list stores; /* none means all */
    struct serial_range serials;
    uint64_t limit; /* UINT64_MAX for none */
    bool is_reverse;
    bool has_start; /* a directive bounds how far back it looks */
    bool counts;    /* it ends in `| stats count` */
};

/* `out` starts zeroed, and is to be freed either way. */
int query_compile(struct span text, struct query *out, struct error *error);
void query_free(struct query *query);
bool query_selects_store(const struct query *query, const char *name);

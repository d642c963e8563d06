/*
 * A probe is a short second look at the records that a query has searched, newest first. All probes of one query share
 * a small allowance of work, after which each sees only the newest blocks. A failure leaves a probe undecided, and
 * never harms the answer. A prober borrows the query and the scope, and runs on the thread that answers the query.
 */
#pragma once

#include "query/exec/search_scope.h"

struct prober {
    const struct query *query;
    const struct search_scope *scope;
    uint64_t visible_serial;
    int64_t started; /* on the steady clock */
};

enum probe_result { PROBE_FOUND, PROBE_ABSENT, PROBE_UNDECIDED };

/* Looks for a record that matches the tree, whatever the query's own filter is. */
enum probe_result probe_tree(const struct prober *prober, struct filter_node *root);
/* Looks for a record that matches the filter `text` within the query's range of time. */
enum probe_result probe_text(const struct prober *prober, struct span text);
/* Adds to `out` the names of the fields that the newest records within the query's range of time have. */
void probe_field_names(const struct prober *prober, string_list *out);
/* Whether the query has a range of time. */
bool probe_has_range(const struct prober *prober);

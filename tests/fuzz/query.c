/* The query language: a query on the first line, tried on the rest. */
#include "query/query.h"

#include "query/sieve.h"
#include "tests/fuzz/fuzz.h"

static void fuzz(struct span input) {
    SCOPED(query_free) struct query query = { 0 };
    SCOPED(filter_scratch_free) struct filter_scratch scratch = { 0 };
    struct error error;
    if (query_compile(span_split(&input, '\n'), &query, &error) < 0)
        return;
    filter_matches(query.filter.root, &(struct record){ .message = input, .attrs = input, .level = LEVEL_WARN },
                   &scratch);
    sieve_free(sieve_new(query.filter.root));
}

/*
 * Bulk requests for Elasticsearch and OpenSearch, which the http output sends with `format: elasticsearch`.
 *
 * An index gives a field the type of the first value that it sees, and then rejects every document that disagrees. A
 * document that clashes is sent again with its attributes flat: as strings, under names without dots. If it still
 * clashes, the part that does goes as plain text, under another name. Documents that the index takes are never changed.
 *
 * The destination owns the state, and the sending thread uses it.
 */
#pragma once

#include "outputs/kinds/field_names.h"
#include "outputs/transports/http.h"

/* The state of an http output. It starts zeroed. */
struct elasticsearch_state {
    struct field_names names;
    struct buffer action; /* what comes before a document's id */
    bool is_flat;         /* Every document has flat attributes from its first try. */
};

/* Encodes a bulk action and its document. `index` may be NULL. Without `is_flat`, attributes keep names and types. */
void elasticsearch_encode(struct destination *destination, const struct record *record,
                          const struct record_place *place, const char *index, bool is_flat);
void elasticsearch_free_state(void *context);

extern const struct http_dialect elasticsearch_dialect;

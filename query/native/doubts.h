/*
 * A doubt is a part of a native query that is valid, but probably does not mean what its author intended, such as
 * `code:500` or `not found`. This module finds doubts in the text alone, and words their notices. query/exec/advice.h
 * decides by the records which of them to give. The caller owns the list, and any thread may make one.
 */
#pragma once

#include "core/base/span.h"
#include "core/base/vector.h"

/* When a doubt's notice is due. */
enum doubt_kind {
    DOUBT_CERTAIN,  /* always */
    DOUBT_PHRASE,   /* if `meant` finds a record */
    DOUBT_FORM,     /* if `typed` finds no record */
    DOUBT_IF_EMPTY, /* if the query has no match */
    DOUBT_FIELD,    /* if the query has no match, and no record has the field `typed`; it has no notice of its own */
    DOUBT_PART,     /* if the answer is empty, `typed` finds no record, and `meant` finds one */
};

struct doubt {
    enum doubt_kind kind;
    size_t place; /* where in the text it begins; of the doubts about one place, only the first that is due counts */
    char *typed, *meant, *notice;
};

struct doubts {
    VECTOR(struct doubt) list;
    bool has_choice; /* the filter has an OR or a negation, so it can match although one of its terms finds nothing */
};

/* `text` is a query that compiles. `out` starts zeroed. */
void doubts_find(struct span text, struct doubts *out);
void doubts_free(struct doubts *doubts);

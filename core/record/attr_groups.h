/*
 * Presents a record's attributes as a map, in the order of their keys. A group is the values of one key: a key that
 * repeats within its place (enum attr_place) has several, and where two places hold one key, the earlier place wins.
 * The groups point into the record, which must outlive them.
 */
#pragma once

#include "core/base/vector.h"
#include "core/record/record.h"

#define ATTR_ALL_PLACES ATTR_ENVELOPE

struct ranked_attr {
    struct attr attr;
    size_t rank;
};

/* The groups of one record. The struct starts zeroed, and can be filled again for the next record. */
struct attr_groups {
    VECTOR(struct ranked_attr) attrs;
    size_t next;
};

struct attr_group {
    const struct attr *first;
    const struct ranked_attr *all;
    size_t count;
};

/* Fills `groups` with the record's attributes of the place `only`, or of ATTR_ALL_PLACES. */
void attr_groups_fill(struct attr_groups *groups, const struct record *record, enum attr_place only);
bool attr_groups_next(struct attr_groups *groups, struct attr_group *out);
bool attr_groups_have(const struct attr_groups *groups, struct span key);
void attr_groups_free(struct attr_groups *groups);

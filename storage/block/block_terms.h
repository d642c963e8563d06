/*
 * A block's terms describe its indexed fields: their distinct values and their numeric range. The terms are stored in
 * the block, so that the index can be rebuilt without decoding any text. The functions keep no state.
 */
#pragma once

#include "core/record/field.h"
#include "storage/block/block.h"

struct field_terms {
    struct span field;  /* as block_terms_name gives it */
    bool has_values;    /* if so, `values` lists every one; there is a limit to how many are listed */
    struct span values; /* folded, each with its length before it */
    double low, high;   /* of the values that are numbers; low > high if none is */
};

/*
 * Returns the name that a field's terms are stored under, which may lie in `scratch`. It carries the version of the
 * rules that find the field's values, so terms that were made by older rules are never asked, and rule nothing out.
 */
struct span block_terms_name(const struct field_name *field, struct buffer *scratch);
/*
 * Appends the terms for `host`, `app`, `input` and `fields`. A field that cannot be described cheaply is left out.
 * `attr_templates` are those of the records' own attributes, which show every key that has no digit.
 */
void block_terms_put(const struct block *block, struct span attr_templates, const string_list *fields,
                     struct buffer *out);
bool block_terms_next(struct wire_reader *terms, struct field_terms *out);

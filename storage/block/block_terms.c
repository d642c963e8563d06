#include "storage/block/block_terms.h"

#include <math.h>

#include "core/base/utf8.h"
#include "core/text/find.h"
#include "core/text/number.h"

#define MAX_VALUES 128
#define MAX_VALUE_SIZE 128

enum { HAS_VALUES = 1, HAS_RANGE = 2 };

struct collector {
    struct intern values;
    bool overflowed;
    double low, high;
    struct buffer folded, scratch;
};

static bool collect(void *context, struct span value) {
    struct collector *collector = context;
    struct rational number;
    if (number_parse(value, &number)) {
        collector->low = MIN(collector->low, rational_to_double(number));
        collector->high = MAX(collector->high, rational_to_double(number));
    }
    collector->overflowed |= value.size > MAX_VALUE_SIZE;
    if (!collector->overflowed) {
        collector->folded.size = 0;
        utf8_append_folded(&collector->folded, value);
        collector->overflowed = intern_add(&collector->values, buffer_span(&collector->folded)) >= MAX_VALUES;
    }
    return false;
}

static bool visit(struct collector *collector, const struct record *record, const struct field_name *name,
                  bool in_text) {
    struct field_visitor visitor = { .visit = collect, .context = collector, .scratch = &collector->scratch };
    (in_text ? field_visit : field_visit_attrs)(record, name, &visitor);
    return visitor.found;
}

/* Returns false if a record lacks the attribute: its text might hold the field, and reading that costs too much. */
static bool collect_attrs(struct collector *collector, const struct block *block, struct span own,
                          const struct field_name *name) {
    bool per_record = find_caseless(own, name->key) || (name->alias.size && find_caseless(own, name->alias));
    for (size_t i = 0; i < (per_record ? block->rows.count : intern_count(&block->sources)); i++) {
        struct record record = per_record ? block_record(block, i)
                                          : (struct record){ .source_attrs = intern_get(&block->sources, (uint32_t)i) };
        if (!visit(collector, &record, name, false))
            return false;
    }
    return true;
}

static void put_double(struct buffer *out, double value) {
    uint64_t bits;
    memcpy(&bits, &value, sizeof bits);
    wire_put_varint(out, __builtin_bswap64(bits)); /* Round numbers end in zeros, which this makes short. */
}

static double get_double(struct wire_reader *reader) {
    uint64_t bits = __builtin_bswap64(wire_get_varint(reader));
    double value;
    memcpy(&value, &bits, sizeof value);
    return value;
}

/*
 * The second rules follow a dotted name into arrays, and know `message.NAME` and OTLP's own fields. Other names have
 * the same values under both. Indexed names are in lower case, so none of them starts as the marked ones do.
 */
struct span block_terms_name(const struct field_name *field, struct buffer *scratch) {
    if (!field->otlp && !span_find(field->key, '.'))
        return field->key;
    scratch->size = 0;
    buffer_append(scratch, SPAN("V2:"));
    buffer_append(scratch, field->key);
    return buffer_span(scratch);
}

static void put_terms(struct collector *collector, const struct field_name *field, struct buffer *out) {
    bool has_range = collector->low <= collector->high;
    wire_put_bytes(out, block_terms_name(field, &collector->scratch));
    wire_put_varint(out, (collector->overflowed ? 0 : HAS_VALUES) | (has_range ? HAS_RANGE : 0));
    if (has_range) {
        put_double(out, collector->low);
        put_double(out, collector->high);
    }
    if (collector->overflowed)
        return;
    collector->scratch.size = 0;
    for (uint32_t id = 0; id < intern_count(&collector->values); id++)
        wire_put_bytes(&collector->scratch, intern_get(&collector->values, id));
    wire_put_bytes(out, buffer_span(&collector->scratch));
}

static void put_field(const struct block *block, struct span attr_templates, struct span field, bool in_text,
                      struct buffer *out) {
    struct collector collector = { .low = INFINITY, .high = -INFINITY };
    struct field_name name = field_name_of(field);
    for (size_t row = 0; in_text && row < block->rows.count; row++) {
        struct record record = block_record(block, row);
        visit(&collector, &record, &name, true);
    }
    if (in_text || collect_attrs(&collector, block, attr_templates, &name))
        put_terms(&collector, &name, out);
    intern_free(&collector.values);
    buffer_free(&collector.folded);
    buffer_free(&collector.scratch);
}

void block_terms_put(const struct block *block, struct span attr_templates, const string_list *fields,
                     struct buffer *out) {
    static const char *const always[] = { "host", "app", "input" };
    for (size_t i = 0; i < COUNT_OF(always); i++)
        if (!string_list_has(fields, always[i]))
            put_field(block, attr_templates, span_of(always[i]), false, out);
    VECTOR_EACH (field, fields)
        put_field(block, attr_templates, span_of(*field), true, out);
}

bool block_terms_next(struct wire_reader *terms, struct field_terms *out) {
    *out = (struct field_terms){ .field = wire_get_bytes(terms), .low = INFINITY, .high = -INFINITY };
    uint64_t flags = wire_get_varint(terms);
    if (flags & HAS_RANGE) {
        out->low = get_double(terms);
        out->high = get_double(terms);
    }
    out->has_values = flags & HAS_VALUES;
    if (out->has_values)
        out->values = wire_get_bytes(terms);
    return !terms->failed;
}

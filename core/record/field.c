#include "core/record/field.h"

#include "core/formats/access_log.h"
#include "core/formats/pairs.h"
#include "core/record/stream_field.h"
#include "core/text/find.h"

#define TEXT_PREFIX SPAN("message.")

struct field_name field_name_of(struct span lower_key) {
    return (struct field_name){
        .key = lower_key,
        .alias = span_equal(lower_key, SPAN("host"))  ? SPAN(ATTR_HOST_ALIAS)
                 : span_equal(lower_key, SPAN("app")) ? SPAN(ATTR_APP_ALIAS)
                                                      : SPAN(""),
        .access_field = (int)access_field_named(lower_key),
        .is_message = span_equal(lower_key, SPAN("message")),
        .otlp = otlp_field_named(lower_key),
        .text_key = span_starts_with(lower_key, TEXT_PREFIX) ? span_skip(lower_key, TEXT_PREFIX.size) : SPAN(""),
    };
}

static void offer(struct field_visitor *visitor, struct span value) {
    visitor->found = true;
    visitor->stopped = visitor->stopped || visitor->visit(visitor->context, value);
}

static void offer_json(struct field_visitor *visitor, const struct json_value *value) {
    struct json_walk walk = json_walk(value->text);
    struct json_value item;
    bool has_items = false;
    while (value->kind == JSON_IS_ARRAY && !visitor->stopped && json_next(&walk, NULL, &item)) {
        offer(visitor, json_text(&item, visitor->scratch));
        has_items = true;
    }
    if (!has_items)
        offer(visitor, json_text(value, visitor->scratch));
}

static struct span path_of(const struct field_name *name) {
    return name->exact.size ? name->exact : name->key;
}

static bool is_same(const struct field_name *name, struct span key, struct span path) {
    return name->exact.size ? span_equal(key, path) : span_equal_caseless(key, path);
}

/* Whether `path` is `key`, a dot and more. */
static bool leads_into(const struct field_name *name, struct span key, struct span path) {
    return span_at(path, key.size) == '.' && is_same(name, key, span_first(path, key.size));
}

static bool is_container(const struct json_value *value) {
    return value->kind == JSON_IS_OBJECT || value->kind == JSON_IS_ARRAY;
}

/* Follows `path` into an object, or into each object of an array. Returns whether it led to a value. */
static bool visit_json_path(const struct field_name *field, struct span container, struct span path,
                            struct field_visitor *visitor) {
    struct json_walk walk = json_walk(container);
    struct json_value key, value;
    if (span_at(container, 0) == '[') {
        bool found = false;
        while (!visitor->stopped && json_next(&walk, NULL, &value))
            found |= is_container(&value) && visit_json_path(field, value.text, path, visitor);
        return found;
    }
    while (json_next(&walk, &key, &value)) {
        struct span name = json_text(&key, visitor->scratch);
        if (is_same(field, name, path)) {
            offer_json(visitor, &value);
            return true;
        }
        if (is_container(&value) && leads_into(field, name, path) &&
            visit_json_path(field, value.text, span_skip(path, name.size + 1), visitor))
            return true;
    }
    return false;
}

/* The inputs that take JSON objects keep an array among their members as its text. */
static bool holds_json(const struct attr *attr) {
    return attr->type == ATTR_JSON || (span_at(attr->value, 0) == '[' && span_ends_with(attr->value, SPAN("]")));
}

void field_visit_attrs(const struct record *record, const struct field_name *name, struct field_visitor *visitor) {
    struct record_attrs walk = record_attrs(record);
    for (struct attr attr; !visitor->stopped && record_attrs_next(&walk, &attr);) {
        if (attr.place == ATTR_ENVELOPE)
            continue;
        bool is_array = attr.type == ATTR_JSON && span_at(attr.value, 0) == '[';
        if (is_same(name, attr.key, path_of(name)) || (name->alias.size && span_equal(attr.key, name->alias)))
            offer_json(visitor,
                       &(struct json_value){ .text = attr.value, .kind = is_array ? JSON_IS_ARRAY : JSON_IS_STRING });
        else if (leads_into(name, attr.key, path_of(name)) && holds_json(&attr))
            visit_json_path(name, attr.value, span_skip(path_of(name), attr.key.size + 1), visitor);
    }
}

struct span field_json_part(struct span message) {
    for (const char *brace; (brace = span_find(message, '{')); message = span_between(brace + 1, span_end(message))) {
        struct span part = span_between(brace, span_end(message));
        if (span_at(span_trim_start(span_skip(part, 1)), 0) == '"')
            return part;
    }
    return SPAN("");
}

static void visit_structured_text(struct span message, const struct field_name *name, struct field_visitor *visitor) {
    /* Parsing is the slow part, and without escapes the first step of the key has to be there as it is typed. */
    struct span first_step = span_until(name->key, '.');
    if (first_step.size && !find_caseless(message, first_step) && !span_find(message, '\\'))
        return;
    struct span json = field_json_part(message);
    if (json.size &&
        (visit_json_path(name, json, path_of(name), visitor) || json.data == span_trim_start(message).data))
        return;
    for (struct pair pair; pairs_next(&message, &pair);)
        if (is_same(name, pair.key, path_of(name))) {
            offer(visitor, json_text(&pair.value, visitor->scratch));
            return;
        }
}

static void visit_text(struct span message, const struct field_name *name, struct field_visitor *visitor) {
    struct span fields[ACCESS_FIELD_COUNT];
    if (name->access_field < ACCESS_FIELD_COUNT && access_log_parse(message, fields) && fields[name->access_field].data)
        offer(visitor, fields[name->access_field]);
    else
        visit_structured_text(message, name, visitor);
}

static void visit_derived(const struct record *record, enum field_source source, struct field_visitor *visitor) {
    visitor->scratch->size = 0;
    if (source == FIELD_LEVEL)
        buffer_append(visitor->scratch, span_of(level_name(record->level)));
    else if (source == FIELD_STREAM)
        stream_append_name(visitor->scratch, record);
    else if (source == FIELD_STREAM_ID)
        stream_append_id(visitor->scratch, record);
    if (visitor->scratch->size)
        offer(visitor, buffer_span(visitor->scratch));
}

void field_visit(const struct record *record, const struct field_name *name, struct field_visitor *visitor) {
    field_visit_attrs(record, name, visitor);
    if (name->source != FIELD_ANYWHERE) {
        if (!visitor->found)
            visit_derived(record, name->source, visitor);
        return;
    }
    struct attr own;
    if (!visitor->found && name->otlp && is_same(name, span_of(name->otlp->name), path_of(name)) &&
        record_find_envelope(record, span_of(name->otlp->key), &own))
        offer(visitor, own.value);
    if (!visitor->found)
        visit_text(record->message, name, visitor);
    if (!visitor->found && name->text_key.size) {
        struct field_name inner = field_name_of(name->text_key);
        inner.exact = span_skip(name->exact, TEXT_PREFIX.size);
        visit_text(record->message, &inner, visitor);
    }
    if (!visitor->found && name->is_message)
        offer(visitor, record->message);
}

/* Visits the strings, numbers and literals in an object or array, at any depth. */
static void visit_json_leaves(struct span container, struct field_visitor *visitor) {
    struct json_walk walk = json_walk(container);
    for (struct json_value key, value; !visitor->stopped && json_next(&walk, &key, &value);)
        if (is_container(&value))
            visit_json_leaves(value.text, visitor);
        else
            offer(visitor, json_text(&value, visitor->scratch));
}

void field_visit_all(const struct record *record, struct field_visitor *visitor) {
    struct record_attrs walk = record_attrs(record);
    for (struct attr attr; !visitor->stopped && record_attrs_next(&walk, &attr);) {
        if (attr.place == ATTR_ENVELOPE && !otlp_field_stored_as(attr.key))
            continue;
        if (holds_json(&attr))
            visit_json_leaves(attr.value, visitor);
        if (attr.type != ATTR_JSON)
            offer(visitor, attr.value);
    }
    struct span message = record->message, json = field_json_part(message), fields[ACCESS_FIELD_COUNT];
    if (!visitor->stopped && access_log_parse(message, fields))
        for (size_t i = 0; i < ACCESS_FIELD_COUNT; i++)
            if (fields[i].data)
                offer(visitor, fields[i]);
    if (json.size)
        visit_json_leaves(json, visitor);
    if (json.size && json.data == span_trim_start(message).data)
        return;
    for (struct pair pair; !visitor->stopped && pairs_next(&message, &pair);)
        offer(visitor, json_text(&pair.value, visitor->scratch));
}

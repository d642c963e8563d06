#include "core/record/field.h"

#include "core/formats/access_log.h"
#include "core/formats/pairs.h"
#include "core/record/stream_field.h"
#include "core/text/find.h"

struct field_name field_name_of(struct span lower_key) {
    return (struct field_name){
        .key = lower_key,
        .alias = span_equal(lower_key, SPAN("host"))  ? SPAN(ATTR_HOST_ALIAS)
                 : span_equal(lower_key, SPAN("app")) ? SPAN(ATTR_APP_ALIAS)
                                                      : SPAN(""),
        .access_field = (int)access_field_named(lower_key),
        .is_message = span_equal(lower_key, SPAN("message")),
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

static bool visit_json_path(const struct field_name *field, struct span object, struct span path,
                            struct field_visitor *visitor) {
    struct json_walk walk = json_walk(object);
    struct json_value key, value;
    while (json_next(&walk, &key, &value)) {
        struct span name = json_text(&key, visitor->scratch);
        if (is_same(field, name, path)) {
            offer_json(visitor, &value);
            return true;
        }
        if (value.kind == JSON_IS_OBJECT && leads_into(field, name, path) &&
            visit_json_path(field, value.text, span_skip(path, name.size + 1), visitor))
            return true;
    }
    return false;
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
        else if (attr.type == ATTR_JSON && !is_array && leads_into(name, attr.key, path_of(name)))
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
    struct span fields[ACCESS_FIELD_COUNT];
    if (!visitor->found && name->access_field < ACCESS_FIELD_COUNT && access_log_parse(record->message, fields) &&
        fields[name->access_field].data)
        offer(visitor, fields[name->access_field]);
    if (!visitor->found)
        visit_structured_text(record->message, name, visitor);
    if (!visitor->found && name->is_message)
        offer(visitor, record->message);
}

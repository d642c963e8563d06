#include "core/record/field_list.h"

#include "core/formats/access_log.h"
#include "core/formats/pairs.h"
#include "core/record/field.h"

struct listing {
    const struct record *record;
    field_lister *visit;
    void *context;
    struct buffer path, scratch;
};

static bool has_attr(const struct record *record, struct span key) {
    struct record_attrs attrs = record_attrs(record);
    for (struct attr attr; record_attrs_next(&attrs, &attr);)
        if (attr.place != ATTR_ENVELOPE && span_equal_caseless(attr.key, key))
            return true;
    return false;
}

static void list_otlp_fields(const struct listing *listing) {
    struct record_attrs attrs = record_attrs(listing->record);
    for (struct attr attr; record_attrs_next(&attrs, &attr);) {
        const struct otlp_field *field = attr.place == ATTR_ENVELOPE ? otlp_field_stored_as(attr.key) : NULL;
        if (field && !has_attr(listing->record, span_of(field->name)))
            listing->visit(listing->context, span_of(field->name), attr.value);
    }
}

/* An attribute, or one of OTLP's own fields, hides a field of the same name in the text. */
static void visit_in_text(const struct listing *listing, struct span key, struct span value) {
    const struct otlp_field *own = otlp_field_named(key);
    if (!has_attr(listing->record, key) &&
        !(own && record_find_envelope(listing->record, span_of(own->key), &(struct attr){ 0 })))
        listing->visit(listing->context, key, value);
}

static void list_members(struct listing *listing, struct span object) {
    size_t prefix = listing->path.size;
    struct json_walk members = json_walk(object);
    for (struct json_value key, value; json_next(&members, &key, &value); listing->path.size = prefix) {
        buffer_append(&listing->path, json_text(&key, &listing->scratch));
        if (value.kind == JSON_IS_OBJECT) {
            buffer_push(&listing->path, '.');
            list_members(listing, value.text);
        } else if (value.kind != JSON_IS_NULL) {
            visit_in_text(listing, buffer_span(&listing->path), json_text(&value, &listing->scratch));
        }
    }
}

void field_list(const struct record *record, field_lister *visit, void *context) {
    struct record_attrs attrs = record_attrs(record);
    for (struct attr attr; record_attrs_next(&attrs, &attr);)
        if (attr.place != ATTR_ENVELOPE)
            visit(context, attr.key, attr.value);
    field_list_text(record, visit, context);
}

void field_list_text(const struct record *record, field_lister *visit, void *context) {
    struct listing listing = { .record = record, .visit = visit, .context = context };
    struct span object = field_json_part(record->message), access[ACCESS_FIELD_COUNT];
    list_otlp_fields(&listing);
    if (object.size)
        list_members(&listing, object);
    bool is_access_log = access_log_parse(record->message, access);
    for (size_t i = 0; is_access_log && i < ACCESS_FIELD_COUNT; i++)
        if (access[i].data)
            visit_in_text(&listing, span_of(access_field_names[i]), access[i]);
    struct span text = span_first(record->message, record->message.size - object.size);
    for (struct pair pair; pairs_next(&text, &pair);)
        visit_in_text(&listing, pair.key, json_text(&pair.value, &listing.scratch));
    buffer_free(&listing.path);
    buffer_free(&listing.scratch);
}

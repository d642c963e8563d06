#include "query/pipes/listing.h"

#include "core/record/attrs_json.h"
#include "core/record/field_list.h"
#include "core/record/stream_field.h"
#include "core/text/time/civil.h"

/* An empty value is not listed, but still hides a later field of its name. */
static void offer(void *context, struct span name, struct span value) {
    struct field_listing *listing = context;
    uint32_t count = intern_count(&listing->seen);
    if (intern_add(&listing->seen, name) == count && value.size)
        listing->visit(listing->context, name, value);
}

static void offer_text(struct field_listing *listing, struct span name) {
    offer(listing, name, buffer_span(&listing->text));
    listing->text.size = 0;
}

static void list_attrs(struct field_listing *listing, const struct record *record) {
    attr_groups_fill(&listing->attrs, record, ATTR_ALL_PLACES);
    for (struct attr_group group; attr_groups_next(&listing->attrs, &group);) {
        if (group.count > 1)
            attr_group_append_json(&listing->text, group);
        offer(listing, group.first->key, group.count > 1 ? buffer_span(&listing->text) : group.first->value);
        listing->text.size = 0;
    }
}

static void list_logsql_own(struct field_listing *listing, const struct record *record) {
    civil_append_instant(&listing->text, record_time(record), -1);
    offer_text(listing, SPAN("_time"));
    offer(listing, SPAN("_msg"), record->message);
    stream_append_name(&listing->text, record);
    offer_text(listing, SPAN("_stream"));
    stream_append_id(&listing->text, record);
    offer_text(listing, SPAN("_stream_id"));
}

void field_listing_run(struct field_listing *listing, const struct hit *row) {
    const struct record *record = &row->record;
    intern_reset(&listing->seen, 16);
    if (listing->is_table) {
        struct span cells = record->attrs;
        for (struct attr cell; attrs_next(&cells, &cell);)
            offer(listing, cell.key, cell.value);
        return;
    }
    struct span stream[STREAM_FIELD_COUNT];
    stream_read_fields(record, stream);
    list_attrs(listing, record);
    for (size_t i = 0; i < STREAM_FIELD_COUNT; i++) /* The attributes may use OpenTelemetry's names. */
        if (stream[i].size)
            offer(listing, span_of(stream_field_names[i]), stream[i]);
    offer(listing, SPAN("level"), span_of(level_name(record->level)));
    if (listing->dialect == DIALECT_LOGSQL)
        list_logsql_own(listing, record);
    field_list_text(record, offer, listing);
}

void field_listing_free(struct field_listing *listing) {
    intern_free(&listing->seen);
    attr_groups_free(&listing->attrs);
    buffer_free(&listing->text);
}

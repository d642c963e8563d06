/* Loki's push API, as JSON. The group is a stream's labels, and an entry starts with a comma. */
#include "core/intern.h"
#include "core/json.h"
#include "core/number.h"
#include "core/utf8.h"
#include "outputs/transports/http.h"

/* Loki's own defaults; one value over them would get a whole request refused. */
#define LABEL_MAX_SIZE 2048
#define INGESTION_BLOCKED 260

struct loki_config {
    string_list labels;
};

static const struct option_spec options[] = {
    { .key = "labels",
      .type = OPTION_LIST,
      .offset = offsetof(struct loki_config, labels),
      .help = "The fields that name a stream; by default host and app" },
    { 0 },
};

/* The names that a record's labels and metadata have so far. */
struct naming {
    struct intern taken;
    struct buffer name;
};

static void free_naming(void *state) {
    struct naming *naming = state;
    intern_free(&naming->taken);
    buffer_free(&naming->name);
}

/* Letters, digits and "_", starting with no digit and no "__". */
static struct span make_name(struct naming *naming, struct span key) {
    struct buffer *name = &naming->name;
    name->size = 0;
    if (!key.size || ascii_is_digit(key.data[0]) || (!ascii_is_alnum(key.data[0]) && !ascii_is_alnum(span_at(key, 1))))
        buffer_append(name, SPAN("key_"));
    for (size_t i = 0; i < key.size; i++)
        buffer_push(name, (char)(ascii_is_word(key.data[i]) ? key.data[i] : '_'));
    return buffer_span(name);
}

/* A name that is taken gets a number. */
static void append_member(struct buffer *out, struct naming *naming, struct span key, struct span value) {
    make_name(naming, key);
    for (uint32_t count = intern_count(&naming->taken); intern_add(&naming->taken, buffer_span(&naming->name)) < count;)
        buffer_format(&naming->name, "_%u", count);
    json_append_key(out, buffer_span(&naming->name));
    json_append_string(out, value);
}

static size_t label_count(const struct loki_config *config) {
    return config->labels.count ? config->labels.count : 2;
}

static const char *label_field(const struct loki_config *config, size_t index) {
    return config->labels.count ? config->labels.items[index] : index ? "app" : "host";
}

static bool is_label(const struct loki_config *config, struct attr_group group) {
    for (size_t i = 0; i < label_count(config); i++)
        if (span_equal_caseless(group.first->key, span_of(label_field(config, i))))
            return group.count == 1 && group.first->value.size <= LABEL_MAX_SIZE && group.first->type != ATTR_JSON;
    return false;
}

static void append_labels(struct destination *destination, const struct record *record, struct naming *naming) {
    const struct loki_config *config = destination->config->own;
    buffer_append(&destination->group, SPAN("{\"stream\":{"));
    for (size_t i = 0; i < label_count(config); i++) {
        struct span value = destination_field(destination, record, label_field(config, i));
        if (value.size)
            append_member(&destination->group, naming, span_of(label_field(config, i)),
                          value.size > LABEL_MAX_SIZE ? utf8_cut(value, LABEL_MAX_SIZE / 3) : value);
    }
    if (!intern_count(&naming->taken)) /* A stream needs one. */
        append_member(&destination->group, naming, SPAN("job"), SPAN("logyard"));
    buffer_append(&destination->group, SPAN("},\"values\":["));
}

static void append_unless_named(struct buffer *out, struct naming *naming, struct span key, struct span value) {
    if (value.size && intern_find(&naming->taken, key) == INTERN_MISSING)
        append_member(out, naming, key, value);
}

static void encode(struct destination *destination, const struct record *record, const struct record_place *place) {
    struct naming *naming = destination->state;
    intern_reset(&naming->taken, 0);
    struct buffer *out = &destination->entry;
    append_labels(destination, record, naming);
    buffer_append(out, SPAN(",[\""));
    number_append_signed(out, record->source_time > 0 ? record->source_time : record->ingest_time);
    buffer_append(out, SPAN("\","));
    destination_append_message(destination, record);
    buffer_append(out, SPAN(",{"));
    attr_groups_fill(&destination->attrs, record, ATTR_ALL_PLACES);
    for (struct attr_group group; attr_groups_next(&destination->attrs, &group);)
        for (size_t i = 0; i < group.count && !is_label(destination->config->own, group); i++)
            append_member(out, naming, group.first->key, group.all[i].attr.value);
    append_unless_named(out, naming, SPAN("level"), span_of(level_name(record->level)));
    append_unless_named(out, naming, SPAN("host"), destination_origin(destination, record).host);
    if (destination->config->record_id)
        append_member(out, naming, SPAN("ref"), place->ref);
    buffer_append(out, SPAN("}]"));
}

/* Only neighbours share a stream, so the records stay in order. */
static void assemble(struct destination *destination, struct output_batch *batch, struct body *body) {
    (void)destination;
    buffer_append(&body->envelope, SPAN("{\"streams\":["));
    for (size_t next = 0; next < batch->entries.count;) {
        body_borrow(body, output_batch_group(batch, next));
        body_borrow(body, span_skip(output_batch_take_run(batch, &next), 1));
        buffer_append(&body->envelope, next < batch->entries.count ? SPAN("]},") : SPAN("]}]}"));
    }
}

static enum delivery read_answer(struct destination *destination, struct output_batch *batch,
                                 const struct http_answer *answer, struct error *reason) {
    (void)destination, (void)batch;
    if (answer->status == INGESTION_BLOCKED)
        return error_set(reason, DELIVERY_RETRY, "HTTP 260, ingestion is blocked: %.*s", SPAN_FORMAT(answer->body));
    return answer->usual;
}

static int open_loki(struct destination *destination, struct error *error) {
    static const struct http_dialect dialect = { "application/json", "/loki/api/v1/push",  HTTP_PASSING_STATUSES " 5xx",
                                                 .bisects = true,    .assemble = assemble, .read_answer = read_answer };
    return http_transport_open(destination, &dialect, SPAN(""), error);
}

const struct output_kind loki_output = {
    .name = "loki",
    .options = options,
    .config_size = sizeof(struct loki_config),
    .shared = (const struct option_spec *const[]){ OUTPUT_HTTP_TABLES, NULL },
    .state_size = sizeof(struct naming),
    .free_state = free_naming,
    .open = open_loki,
    .encode = encode,
};

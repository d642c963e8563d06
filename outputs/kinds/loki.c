/* The loki output encodes records within Loki's default limits. outputs/kinds/loki_push.h makes the requests. */
#include "core/base/log.h"
#include "core/base/utf8.h"
#include "core/text/json.h"
#include "core/text/number.h"
#include "outputs/kinds/field_names.h"
#include "outputs/kinds/loki_push.h"

#define LABEL_MAX_SIZE 2048
/* Loki allows 128 entries and 64 KiB of structured metadata. This leaves room for the level, the host and the ref. */
#define ATTRS_MAX_COUNT 125
#define ATTRS_MAX_SIZE (60 * KIB)
/* When Loki is out of streams, a label with fewer values than this is not the cause. */
#define MANY_VALUES 100
#define DEMOTION_TIME HOUR

struct loki_config {
    string_list labels;
    uint64_t max_line_size, max_streams;
};

static const struct option_spec options[] = {
    { .key = "labels",
      .type = OPTION_LIST,
      .offset = offsetof(struct loki_config, labels),
      .help = "The fields that name a stream; by default host and app" },
    { .key = "max_line_size",
      .type = OPTION_SIZE,
      .offset = offsetof(struct loki_config, max_line_size),
      .fallback = "250KiB",
      .minimum = "64",
      .help = "The largest size of a line; a longer one is cut, and counted as shortened" },
    { .key = "max_streams",
      .type = OPTION_COUNT,
      .offset = offsetof(struct loki_config, max_streams),
      .fallback = "4000",
      .minimum = "1",
      .maximum = "1000000",
      .help = "The most streams in an hour; beyond that, new values of the label with the most values go as structured "
              "metadata" },
    { 0 },
};

struct loki_state {
    struct loki_push push;
    struct field_names names;  /* the names that the record's labels and metadata have taken so far */
    struct buffer valid;       /* a text that had to be made valid UTF-8 */
    struct buffer last_labels; /* the labels of the last record, whose stream is known */
    /* A demoted label names no new stream. Its value goes as structured metadata instead. */
    VECTOR(size_t) demoted;
    int64_t demoted_until;
    struct log_limit limit_warnings;
    bool is_demoting, is_shortened; /* for the record at hand */
};

static void free_state(void *context) {
    struct loki_state *state = context;
    loki_push_free(&state->push);
    field_names_free(&state->names);
    buffer_free(&state->valid);
    buffer_free(&state->last_labels);
    VECTOR_FREE(&state->demoted);
}

/* Makes a name that Loki allows: letters, digits and "_", starting with no digit and no "__". */
static struct span make_name(struct loki_state *state, struct span key) {
    struct buffer *name = &state->names.name;
    name->size = 0;
    if (!key.size || ascii_is_digit(key.data[0]) || (!ascii_is_alnum(key.data[0]) && !ascii_is_alnum(span_at(key, 1))))
        buffer_append(name, SPAN("key_"));
    for (size_t i = 0; i < key.size; i++)
        buffer_push(name, (char)(ascii_is_word(key.data[i]) ? key.data[i] : '_'));
    return buffer_span(name);
}

static void append_member(struct buffer *out, struct loki_state *state, struct span key, struct span value) {
    make_name(state, key);
    field_names_append_key(&state->names, out);
    json_append_string(out, value);
}

/* Loki measures a text as it arrives, with three bytes for each that was not UTF-8. */
static struct span fit_text(struct loki_state *state, struct span text, size_t limit) {
    if (text.size > limit / 3 && !utf8_is_valid(text)) {
        state->valid.size = 0;
        utf8_append_valid(&state->valid, text);
        text = buffer_span(&state->valid);
    }
    state->is_shortened |= text.size > limit;
    return text.size > limit ? utf8_cut(text, limit) : text;
}

/* Loki refuses a whole request for U+FFFD in a label. Bytes that are not UTF-8 become \xNN, so values stay apart. */
static struct span make_label_value(struct loki_state *state, struct span value) {
    if (value.size > LABEL_MAX_SIZE)
        value = utf8_cut(value, LABEL_MAX_SIZE / 3);
    if (!span_find(value, UTF8_REPLACEMENT[0]) && utf8_is_valid(value))
        return value;
    state->valid.size = 0;
    for (size_t size; value.size; value = span_skip(value, MAX(size, 1))) {
        if (!(size = utf8_character_size(value)))
            buffer_format(&state->valid, "\\x%02x", (unsigned char)value.data[0]);
        else
            buffer_append(&state->valid,
                          span_starts_with(value, SPAN(UTF8_REPLACEMENT)) ? SPAN("?") : span_first(value, size));
    }
    return utf8_cut(buffer_span(&state->valid), LABEL_MAX_SIZE);
}

static size_t label_count(const struct loki_config *config) {
    return config->labels.count ? config->labels.count : 2;
}

static const char *label_field(const struct loki_config *config, size_t index) {
    return config->labels.count ? config->labels.items[index] : index ? "app" : "host";
}

static bool is_demoted(const struct loki_state *state, size_t label) {
    VECTOR_EACH (demoted, &state->demoted)
        if (*demoted == label)
            return true;
    return false;
}

static struct span make_labels(struct destination *destination, const struct record *record, bool is_demoting) {
    const struct loki_config *config = destination->config->own;
    struct loki_state *state = destination->state;
    struct buffer *out = &destination->group;
    field_names_reset(&state->names);
    state->is_demoting = is_demoting;
    out->size = 0;
    buffer_push(out, '{');
    for (size_t i = 0; i < label_count(config); i++) {
        struct span value = destination_field(destination, record, label_field(config, i));
        if (value.size && !(is_demoting && is_demoted(state, i)))
            append_member(out, state, span_of(label_field(config, i)), make_label_value(state, value));
    }
    if (!intern_count(&state->names.taken)) /* A stream needs at least one label. */
        append_member(out, state, SPAN("job"), SPAN("logyard"));
    buffer_push(out, '}');
    return buffer_span(out);
}

struct busiest_label {
    size_t index, values;
};

/* Returns the label with the most values, among those that are not demoted yet. */
static struct busiest_label find_busiest(struct destination *destination) {
    const struct loki_config *config = destination->config->own;
    struct loki_state *state = destination->state;
    struct busiest_label busiest = { 0 };
    for (size_t i = 0; i < label_count(config); i++) {
        struct span name = make_name(state, span_of(label_field(config, i)));
        size_t values = is_demoted(state, i) ? 0 : loki_streams_count_values(&state->push.streams, name);
        if (values > busiest.values)
            busiest = (struct busiest_label){ i, values };
    }
    return busiest;
}

static void demote(struct destination *destination, struct busiest_label label, const char *cause) {
    struct loki_state *state = destination->state;
    VECTOR_PUSH(&state->demoted, label.index);
    state->demoted_until = clock_steady() + DEMOTION_TIME;
    log_warning("output %s: %s, and the label %s has %zu values. For an hour, its new values go as structured metadata "
                "and name no stream; take it out of `labels`",
                destination->config->name, cause, label_field(destination->config->own, label.index), label.values);
}

static bool is_known(const struct loki_streams *streams, struct span labels) {
    return intern_find(&streams->labels, labels) != INTERN_MISSING;
}

/* Each demotion allows a few more streams, for the lines that go without that label. */
static void choose_labels(struct destination *destination, const struct record *record) {
    const struct loki_config *config = destination->config->own;
    struct loki_state *state = destination->state;
    struct loki_streams *streams = &state->push.streams;
    struct span labels = make_labels(destination, record, false);
    if (span_equal(labels, buffer_span(&state->last_labels)))
        return;
    int64_t now = clock_steady();
    if (now >= state->demoted_until)
        state->demoted.count = 0;
    if (state->demoted.count && !is_known(streams, labels))
        labels = make_labels(destination, record, true);
    while (!is_known(streams, labels) &&
           streams->all.count >= config->max_streams + state->demoted.count * (config->max_streams / 16 + 1)) {
        struct busiest_label busiest = find_busiest(destination);
        if (!busiest.values)
            break;
        demote(destination, busiest, "it has reached `max_streams`");
        labels = make_labels(destination, record, true);
    }
    loki_streams_add(streams, labels, now);
    state->last_labels.size = 0;
    buffer_append(&state->last_labels, labels);
}

/* Whether one of the stream's labels says all that this attribute does. */
static bool is_label(const struct destination *destination, struct attr_group group) {
    const struct loki_config *config = destination->config->own;
    const struct loki_state *state = destination->state;
    for (size_t i = 0; i < label_count(config); i++)
        if (span_equal_caseless(group.first->key, span_of(label_field(config, i))))
            return group.count == 1 && group.first->value.size <= LABEL_MAX_SIZE && group.first->type != ATTR_JSON &&
                   !(state->is_demoting && is_demoted(state, i));
    return false;
}

/* Returns the size to cut the longest values to, so that all attributes fit. */
static size_t value_limit(const struct attr_groups *attrs, const struct record *record) {
    size_t limit = ATTRS_MAX_SIZE, name_overhead = 16;
    if (3 * (record->attrs.size + record->source_attrs.size) + name_overhead * attrs->attrs.count <= ATTRS_MAX_SIZE)
        return limit;
    for (;; limit -= limit / 16 + 1) {
        size_t most_names = ATTRS_MAX_COUNT * (FIELD_NAME_MAX_SIZE + name_overhead), names = 0, values = 0;
        VECTOR_EACH (one, &attrs->attrs) {
            names += MIN(one->attr.key.size, FIELD_NAME_MAX_SIZE) + name_overhead;
            values += MIN(one->attr.value.size * (utf8_is_valid(span_first(one->attr.value, limit)) ? 1 : 3), limit);
        }
        if (MIN(names, most_names) + MIN(values, ATTRS_MAX_COUNT * limit) <= ATTRS_MAX_SIZE)
            return limit;
    }
}

static void append_attrs(struct destination *destination, const struct record *record) {
    struct loki_state *state = destination->state;
    attr_groups_fill(&destination->attrs, record, ATTR_ALL_PLACES);
    size_t limit = value_limit(&destination->attrs, record), count = 0;
    for (struct attr_group group; attr_groups_next(&destination->attrs, &group);)
        for (size_t i = 0; i < group.count && !is_label(destination, group); i++)
            if (++count <= ATTRS_MAX_COUNT)
                append_member(&destination->entry, state, group.first->key,
                              fit_text(state, group.all[i].attr.value, limit));
    state->is_shortened |= count > ATTRS_MAX_COUNT;
}

static void append_unless_named(struct buffer *out, struct loki_state *state, struct span key, struct span value) {
    if (value.size && intern_find(&state->names.taken, key) == INTERN_MISSING)
        append_member(out, state, key, fit_text(state, value, LABEL_MAX_SIZE));
}

static void encode(struct destination *destination, const struct record *record, const struct record_place *place) {
    const struct loki_config *config = destination->config->own;
    struct loki_state *state = destination->state;
    struct buffer *out = &destination->entry;
    state->is_shortened = false;
    choose_labels(destination, record);
    buffer_append(out, SPAN(",[\""));
    number_append_signed(out, record->source_time > 0 ? record->source_time : record->ingest_time);
    buffer_append(out, SPAN("\","));
    destination_count_if_not_utf8(destination, record);
    json_append_string(out, fit_text(state, record->message, config->max_line_size));
    buffer_append(out, SPAN(",{"));
    append_attrs(destination, record);
    append_unless_named(out, state, SPAN("level"), span_of(level_name(record->level)));
    append_unless_named(out, state, SPAN("host"), destination_origin(destination, record).host);
    if (destination->config->record_id)
        append_member(out, state, SPAN("ref"), place->ref);
    buffer_append(out, SPAN("}]"));
    if (state->is_shortened)
        counter_add(destination->counters, COUNTER_SHORTENED, 1);
}

static void assemble(struct destination *destination, struct output_batch *batch, struct body *body) {
    struct loki_state *state = destination->state;
    loki_push_assemble(&state->push, batch, destination->transport->in_flight.count == 1, body);
}

static void explain_stream_limit(struct destination *destination) {
    struct loki_state *state = destination->state;
    struct busiest_label busiest = find_busiest(destination);
    if (busiest.values >= MANY_VALUES)
        demote(destination, busiest, "Loki is at its limit of streams");
    else if (busiest.values && !state->demoted.count)
        log_warning("output %s: Loki is at its limit of streams, and takes no new one. Here, the label %s has the most "
                    "values, %zu; use fewer `labels`, or raise Loki's max_global_streams_per_user",
                    destination->config->name, label_field(destination->config->own, busiest.index), busiest.values);
}

static enum delivery read_answer(struct destination *destination, struct output_batch *batch,
                                 const struct http_answer *answer, struct error *reason) {
    struct loki_state *state = destination->state;
    if (loki_push_is_stream_limit(answer) && log_limit_allows(&state->limit_warnings))
        explain_stream_limit(destination);
    return loki_push_read_answer(&state->push, batch, answer, reason);
}

static int open_loki(struct destination *destination, struct error *error) {
    /* Loki keeps only one of two lines that are alike in stream, time and text. */
    static const struct http_dialect dialect = { "application/json", "/loki/api/v1/push",  HTTP_PASSING_STATUSES " 5xx",
                                                 .bisects = true,    .assemble = assemble, .read_answer = read_answer };
    return http_transport_open(destination, &dialect, SPAN(""), error);
}

const struct output_kind loki_output = {
    .name = "loki",
    .options = options,
    .config_size = sizeof(struct loki_config),
    .shared = (const struct option_spec *const[]){ OUTPUT_HTTP_TABLES, NULL },
    .state_size = sizeof(struct loki_state),
    .free_state = free_state,
    .open = open_loki,
    .encode = encode,
};

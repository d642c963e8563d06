#include "outputs/kinds/elasticsearch.h"

#include "core/base/utf8.h"
#include "core/net/url.h"
#include "core/text/json.h"
#include "core/text/number.h"

#define PASSING_STATUSES HTTP_PASSING_STATUSES " 5xx"
#define BULK_PATH "/_bulk"
#define ALREADY_THERE 409
/* The attributes start at this text. No JSON string can hold it, as its quotes would be escaped. */
#define ATTRS_MEMBER ",\"attrs\":{"
#define MESSAGE_MEMBER ",\"message\":"

/* The ways in which a document that clashed with the index's mapping is changed for its next try. */
enum amendment {
    AMEND_ATTRS = 1,   /* The attributes go as JSON text in attrs_text. */
    AMEND_MESSAGE = 2, /* The message goes in message_text. */
    AMEND_ALL = 4,     /* The index can take no new field at all, so the document goes as JSON text in message. */
    AMEND_FLAT = 8,    /* The attributes go flat, which is tried before AMEND_ATTRS. */
};

void elasticsearch_free_state(void *context) {
    struct elasticsearch_state *state = context;
    field_names_free(&state->names);
    buffer_free(&state->action);
}

static bool url_names_index(const char *text) {
    struct url url = { 0 };
    url_parse(span_of(text), &url);
    return http_path_without(url.path, BULK_PATH).size > 0;
}

static const char *find(struct span text, const char *words) {
    return text.size ? memmem(text.data, text.size, words, strlen(words)) : NULL;
}

/* Returns the part of the document before `words`, or all of it if they are missing. */
static struct span before(struct span document, const char *words) {
    const char *at = find(document, words);
    return at ? span_between(document.data, at) : document;
}

static void append_as_written(struct buffer *out, const struct json_value *value) {
    struct span quote = value->kind == JSON_IS_STRING ? SPAN("\"") : SPAN("");
    buffer_append(out, quote);
    buffer_append(out, value->text);
    buffer_append(out, quote);
}

/* A dot would make an object of what comes before it, and a name of only spaces is not allowed. */
static void append_flat_key(struct buffer *out, struct field_names *names, const struct json_value *key) {
    struct buffer *name = &names->name;
    name->size = 0;
    json_unescape(name, key->text);
    for (size_t i = 0; i < name->size; i++)
        name->data[i] = (char)(name->data[i] == '.' || (unsigned char)name->data[i] <= ' ' ? '_' : name->data[i]);
    buffer_append(name, name->size ? SPAN("") : SPAN("_"));
    field_names_append_key(names, out);
}

/* An array stays an array, as any field may have several values. What is nested deeper becomes its JSON text. */
static void append_flat_value(struct buffer *out, const struct json_value *value, bool is_in_array) {
    if (value->kind == JSON_IS_STRING || value->kind == JSON_IS_NULL) {
        append_as_written(out, value);
    } else if (value->kind != JSON_IS_ARRAY || is_in_array) {
        json_append_string(out, value->text);
    } else {
        struct json_value item;
        buffer_push(out, '[');
        for (struct json_walk walk = json_walk(value->text); json_next(&walk, NULL, &item);) {
            buffer_append(out, out->data[out->size - 1] == '[' ? SPAN("") : SPAN(","));
            append_flat_value(out, &item, true);
        }
        buffer_push(out, ']');
    }
}

static void append_flat_object(struct buffer *out, struct field_names *names, struct span object) {
    struct json_value key, value;
    field_names_reset(names);
    buffer_push(out, '{');
    for (struct json_walk walk = json_walk(object); json_next(&walk, &key, &value);) {
        append_flat_key(out, names, &key);
        append_flat_value(out, &value, false);
    }
    buffer_push(out, '}');
}

/* Appends an object's members and its closing brace, with the attributes among them made flat. */
static void append_members(struct buffer *out, struct field_names *names, struct span object) {
    struct json_value key, value;
    for (struct json_walk walk = json_walk(object); json_next(&walk, &key, &value);) {
        json_append_key(out, key.text);
        if (span_equal(key.text, SPAN("attrs")) || span_equal(key.text, SPAN("resource"))) {
            append_flat_object(out, names, value.text);
        } else if (span_equal(key.text, SPAN("scope"))) {
            buffer_push(out, '{');
            append_members(out, names, value.text);
        } else {
            append_as_written(out, &value);
        }
    }
    buffer_push(out, '}');
}

/* Appends the end of a document, from its attributes on, as an object of its own. Returns what comes before that. */
static struct span copy_attrs(struct buffer *out, struct span document) {
    struct span start = before(document, ATTRS_MEMBER);
    buffer_push(out, '{');
    buffer_append(out, span_trim(span_skip(document, start.size + 1)));
    return start;
}

void elasticsearch_encode(struct destination *destination, const struct record *record,
                          const struct record_place *place, const char *index, bool is_flat) {
    struct elasticsearch_state *state = destination->state;
    struct buffer *out = &destination->entry;
    state->is_flat = is_flat;
    if (!state->action.size) {
        buffer_append(&state->action, SPAN("{\"create\":{"));
        if (index || !url_names_index(destination->config->url)) {
            json_append_key(&state->action, SPAN("_index"));
            json_append_string(&state->action, span_of(index ? index : "logyard"));
        }
        json_append_key(&state->action, SPAN("_id"));
    }
    buffer_append(out, buffer_span(&state->action));
    json_append_string(out, place->ref);
    buffer_append(out, SPAN("}}\n"));
    destination_append_document(destination, record, place, true);
    if (is_flat) {
        out->size = copy_attrs(&destination->scratch, buffer_span(out)).size;
        append_members(out, &state->names, buffer_span(&destination->scratch));
    }
    buffer_push(out, '\n');
}

static void append_as_message(struct buffer *out, struct span entry) {
    struct span document = span_trim(span_skip(entry, span_until(entry, '\n').size));
    buffer_append(out, before(entry, ",\"store\":"));
    json_append_key(out, SPAN("message"));
    json_append_string(out, document);
    buffer_append(out, SPAN("}\n"));
}

static void append_amended(struct buffer *out, struct field_names *names, struct span entry, unsigned amendments) {
    if (amendments & AMEND_ALL) {
        append_as_message(out, entry);
        return;
    }
    if (amendments & AMEND_MESSAGE) {
        struct span start = before(entry, MESSAGE_MEMBER);
        buffer_append(out, start);
        json_append_key(out, SPAN("message_text"));
        entry = span_skip(entry, start.size + strlen(MESSAGE_MEMBER));
    }
    if (!(amendments & (AMEND_ATTRS | AMEND_FLAT))) {
        buffer_append(out, entry);
        return;
    }
    SCOPED_BUFFER struct buffer attrs = { 0 };
    buffer_append(out, copy_attrs(&attrs, entry));
    if (!(amendments & AMEND_ATTRS)) {
        append_members(out, names, buffer_span(&attrs));
        buffer_push(out, '\n');
        return;
    }
    json_append_key(out, SPAN("attrs_text"));
    json_append_string(out, buffer_span(&attrs));
    buffer_append(out, SPAN("}\n"));
}

static void assemble(struct destination *destination, struct output_batch *batch, struct body *body) {
    struct elasticsearch_state *state = destination->state;
    const char *borrowed = batch->bytes.data;
    for (size_t i = 0; i < batch->entries.count; i++) {
        if (!batch->entries.items[i].amendments)
            continue;
        struct span entry = output_batch_bytes(batch, i);
        body_borrow(body, span_between(borrowed, entry.data));
        append_amended(&body->envelope, &state->names, entry, batch->entries.items[i].amendments);
        borrowed = span_end(entry);
    }
    body_borrow(body, span_between(borrowed, span_end(buffer_span(&batch->bytes))));
}

/* The amendment that an error's text calls for, or 0. */
static unsigned amendment_for(struct span cause, unsigned amendments, bool is_flat) {
    static const char *const signs[] = { "[attrs", "[resource",    "[scope",      "[otlp",
                                         "'attrs", "total fields", "immense term" };
    if (find(cause, "field [message] of type"))
        return AMEND_MESSAGE;
    if ((amendments & AMEND_ATTRS) && find(cause, "total fields"))
        return AMEND_ALL;
    for (size_t i = 0; i < COUNT_OF(signs); i++)
        if (find(cause, signs[i]))
            return is_flat || (amendments & AMEND_FLAT) ? AMEND_ATTRS : AMEND_FLAT;
    return 0;
}

/*
 * Errors of the whole cluster get a 400 too. They can begin in the middle of a request, so the items taken before them
 * prove nothing.
 */
static bool blames_cluster(struct span cause) {
    struct span type = json_member(cause, SPAN("type")).text;
    return span_equal(type, SPAN("index_closed_exception")) || span_equal(type, SPAN("validation_exception")) ||
           find(cause, "pipeline with id");
}

/* Returns DELIVERY_DONE if the record has got a status of its own, and else what its failure means for the batch. */
static enum delivery read_item(struct destination *destination, struct output_batch *batch, size_t index,
                               struct span item, struct error *reason) {
    struct output_entry *entry = &batch->entries.items[index];
    struct json_walk walk = json_walk(item);
    struct json_value action, result = { 0 };
    uint64_t status = 0;
    if (span_at(item, 0) == '{' && json_next(&walk, &action, &result))
        number_parse_unsigned(json_member(result.text, SPAN("status")).text, &status);
    if (status / 100 == 2 || status == ALREADY_THERE) {
        entry->delivery = DELIVERY_DONE;
        return DELIVERY_DONE;
    }
    struct span cause = json_member(result.text, SPAN("error")).text;
    enum delivery delivery =
        status > 599 ? DELIVERY_RETRY : output_config_read_status(destination->config, PASSING_STATUSES, (long)status);
    if (delivery == DELIVERY_REJECTED && blames_cluster(cause))
        delivery = DELIVERY_FAILED;
    if (delivery != DELIVERY_REJECTED && delivery != DELIVERY_TOO_LARGE)
        return error_set(reason, delivery == DELIVERY_FAILED ? DELIVERY_FAILED : DELIVERY_RETRY,
                         "status %u for a record: %.*s", (unsigned)status, SPAN_FORMAT(cause));
    const struct elasticsearch_state *state = destination->state;
    unsigned part = amendment_for(cause, entry->amendments, state->is_flat);
    if (part & ~entry->amendments) {
        if (!entry->amendments)
            counter_add(destination->counters, COUNTER_CLASHED, 1);
        entry->amendments |= (uint8_t)part;
        return DELIVERY_AMENDED;
    }
    output_batch_fail_entry(batch, index, DELIVERY_REJECTED, "status %u: %.*s", (unsigned)status, SPAN_FORMAT(cause));
    return DELIVERY_DONE;
}

/* Sending again is safe whenever the answer is unclear, as a record that is there already gets 409. */
static enum delivery read_answer(struct destination *destination, struct output_batch *batch,
                                 const struct http_answer *answer, struct error *reason) {
    struct span body = span_trim(answer->body);
    if (answer->usual != DELIVERY_DONE || span_equal(json_member(body, SPAN("errors")).text, SPAN("false")))
        return answer->usual;
    struct json_value items = json_member(body, SPAN("items")), item;
    size_t count = 0;
    for (struct json_walk walk = json_walk(items.text); items.kind == JSON_IS_ARRAY && json_next(&walk, NULL, &item);)
        count++;
    if (count != batch->entries.count)
        return error_set(reason, DELIVERY_RETRY,
                         "HTTP %ld, but no bulk answer with an item for each record (check the url): %.*s",
                         answer->status, SPAN_FORMAT(body));
    enum delivery all = DELIVERY_DONE;
    struct json_walk walk = json_walk(items.text);
    for (size_t index = 0; json_next(&walk, NULL, &item); index++) {
        enum delivery one = read_item(destination, batch, index, item.text, reason);
        /* Of several kinds of failure, the one that blames the records least stands for the batch. */
        if (all == DELIVERY_DONE || one == DELIVERY_RETRY || (one == DELIVERY_FAILED && all != DELIVERY_RETRY))
            all = one;
    }
    return all;
}

const struct http_dialect elasticsearch_dialect = {
    .content_type = "application/x-ndjson",
    .usual_path = BULK_PATH,
    .is_path_end = true,
    .usual_statuses = PASSING_STATUSES,
    .bisects = true,
    .assemble = assemble,
    .read_answer = read_answer,
};

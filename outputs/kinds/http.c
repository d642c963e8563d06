/* JSON lines to any URL, alone or as Elasticsearch's bulk requests. */
#include "outputs/transports/http.h"
#include "core/json.h"
#include "core/net/url.h"
#include "core/number.h"

#define PASSING_STATUSES HTTP_PASSING_STATUSES " 5xx"
#define ALREADY_THERE 409

enum { FORMAT_JSON_LINES, FORMAT_ELASTICSEARCH };

struct http_config {
    int format;
    char *index;
};

static const struct option_spec options[] = {
    { .key = "format",
      .type = OPTION_CHOICE,
      .offset = offsetof(struct http_config, format),
      .fallback = "jsonlines",
      .choices = (const char *const[]){ "jsonlines", "elasticsearch", NULL },
      .help = "One object a line, or bulk requests" },
    { .key = "index",
      .type = OPTION_STRING,
      .offset = offsetof(struct http_config, index),
      .help = "For bulk requests: the index or data stream; by default the url's, or logyard" },
    { 0 },
};

static int check(const struct output_config *output, struct error *error) {
    const struct http_config *config = output->own;
    return config->index && config->format != FORMAT_ELASTICSEARCH
               ? error_set(error, -EINVAL, "`index:` goes with `format: elasticsearch`")
               : 0;
}

static bool url_names_index(const char *text) {
    struct url url;
    return url_parse(span_of(text), &url) && url.path.size > strlen("/_bulk");
}

static void encode(struct destination *destination, const struct record *record, const struct record_place *place) {
    const struct http_config *config = destination->config->own;
    struct buffer *out = &destination->entry;
    if (config->format == FORMAT_ELASTICSEARCH) {
        buffer_append(out, SPAN("{\"create\":{"));
        if (config->index || !url_names_index(destination->config->url)) {
            json_append_key(out, SPAN("_index"));
            json_append_string(out, span_of(config->index ? config->index : "logyard"));
        }
        json_append_key(out, SPAN("_id"));
        json_append_string(out, place->ref);
        buffer_append(out, SPAN("}}\n"));
    }
    destination_append_document(destination, record, place, config->format == FORMAT_ELASTICSEARCH);
    buffer_push(out, '\n');
}

/* Returns false if the record has to be sent again, and then says why. */
static bool read_item(const struct output_config *config, struct output_batch *batch, size_t index, struct span item,
                      struct error *reason) {
    struct json_walk walk = json_walk(item);
    struct json_value action, result = { 0 };
    uint64_t status = 0;
    if (span_at(item, 0) == '{' && json_next(&walk, &action, &result))
        number_parse_unsigned(json_member(result.text, SPAN("status")).text, &status);
    struct span cause = json_member(result.text, SPAN("error")).text;
    if (status / 100 == 2 || status == ALREADY_THERE)
        batch->entries.items[index].delivery = DELIVERY_DONE;
    else if (status < 400 || status > 599 || output_config_retries(config, PASSING_STATUSES, (long)status))
        return error_set(reason, false, "status %u for a record: %.*s", (unsigned)status, SPAN_FORMAT(cause));
    else
        output_batch_fail_entry(batch, index, DELIVERY_REJECTED, "status %u: %.*s", (unsigned)status,
                                SPAN_FORMAT(cause));
    return true;
}

/* Sending again is safe whenever the answer is unclear, as a record that is there already gets 409. */
static enum delivery read_bulk_answer(struct destination *destination, struct output_batch *batch,
                                      const struct http_answer *answer, struct error *reason) {
    if (answer->usual != DELIVERY_DONE)
        return answer->usual;
    struct span body = span_trim(answer->body);
    if (span_equal(json_member(body, SPAN("errors")).text, SPAN("false")))
        return DELIVERY_DONE;
    struct json_value items = json_member(body, SPAN("items")), item;
    size_t count = 0;
    for (struct json_walk walk = json_walk(items.text); items.kind == JSON_IS_ARRAY && json_next(&walk, NULL, &item);)
        count++;
    if (count != batch->entries.count)
        return error_set(reason, DELIVERY_RETRY,
                         "HTTP %ld, but no bulk answer with an item for each record (the url must end in /_bulk): %.*s",
                         answer->status, SPAN_FORMAT(body));
    bool is_settled = true;
    struct json_walk walk = json_walk(items.text);
    for (size_t index = 0; json_next(&walk, NULL, &item); index++)
        is_settled &= read_item(destination->config, batch, index, item.text, reason);
    return is_settled ? DELIVERY_DONE : DELIVERY_RETRY;
}

static int open_http(struct destination *destination, struct error *error) {
    static const struct http_dialect dialects[] = {
        [FORMAT_JSON_LINES] = { "application/x-ndjson", "/", .usual_statuses = PASSING_STATUSES },
        [FORMAT_ELASTICSEARCH] = { "application/x-ndjson", "/_bulk", PASSING_STATUSES, .bisects = true,
                                   .read_answer = read_bulk_answer },
    };
    const struct http_config *config = destination->config->own;
    return http_transport_open(destination, &dialects[config->format], SPAN(""), error);
}

const struct output_kind http_output = {
    .name = "http",
    .options = options,
    .config_size = sizeof(struct http_config),
    .shared = (const struct option_spec *const[]){ OUTPUT_HTTP_TABLES, NULL },
    .check = check,
    .open = open_http,
    .encode = encode,
};

/* The http output posts JSON lines to any URL, either plain or as Elasticsearch's bulk requests. */
#include "outputs/kinds/elasticsearch.h"

enum { FORMAT_JSON_LINES, FORMAT_ELASTICSEARCH };
enum { ATTRIBUTES_FLAT, ATTRIBUTES_TYPED };

struct http_config {
    int format, attributes;
    char *index;
};

static const struct option_spec options[] = {
    { .key = "format",
      .type = OPTION_CHOICE,
      .offset = offsetof(struct http_config, format),
      .fallback = "jsonlines",
      .choices = (const char *const[]){ "jsonlines", "elasticsearch", NULL },
      .help = "Whether to send one JSON object on each line, or Elasticsearch's bulk requests" },
    { .key = "index",
      .type = OPTION_STRING,
      .offset = offsetof(struct http_config, index),
      .help = "The index or data stream for bulk requests; by default the one in `url`, or else logyard" },
    { .key = "attributes",
      .type = OPTION_CHOICE,
      .offset = offsetof(struct http_config, attributes),
      .fallback = "typed",
      .choices = (const char *const[]){ "flat", "typed", NULL },
      .help = "In bulk requests, `flat` sends attributes as strings under names without dots; `typed` sends them as "
              "they are unless they clash with the index" },
    { 0 },
};

static int check(const struct output_config *output, struct error *error) {
    const struct http_config *config = output->own;
    return config->index && config->format != FORMAT_ELASTICSEARCH
               ? error_set(error, -EINVAL, "`index:` goes with `format: elasticsearch`")
               : 0;
}

static void encode(struct destination *destination, const struct record *record, const struct record_place *place) {
    const struct http_config *config = destination->config->own;
    if (config->format == FORMAT_ELASTICSEARCH) {
        elasticsearch_encode(destination, record, place, config->index, config->attributes == ATTRIBUTES_FLAT);
        return;
    }
    destination_append_document(destination, record, place, false);
    buffer_push(&destination->entry, '\n');
}

static int open_http(struct destination *destination, struct error *error) {
    static const struct http_dialect json_lines = { "application/x-ndjson", "/",
                                                    .usual_statuses = HTTP_PASSING_STATUSES " 5xx" };
    const struct http_config *config = destination->config->own;
    return http_transport_open(
        destination, config->format == FORMAT_ELASTICSEARCH ? &elasticsearch_dialect : &json_lines, SPAN(""), error);
}

const struct output_kind http_output = {
    .name = "http",
    .options = options,
    .config_size = sizeof(struct http_config),
    .shared = (const struct option_spec *const[]){ OUTPUT_HTTP_TABLES, NULL },
    .state_size = sizeof(struct elasticsearch_state),
    .free_state = elasticsearch_free_state,
    .check = check,
    .open = open_http,
    .encode = encode,
};

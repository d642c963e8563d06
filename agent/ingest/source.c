#include "agent/ingest/source.h"

void source_configure(struct source *source, const struct source_config *settings) {
    source->time_format = settings->time_format;
    source->digesters = settings->digesters;
    zone_free(source->zone);
    source->sink.zone = source->zone = zone_load(settings->timezone);
    source->attrs.size = 0;
    attrs_append(&source->attrs, (struct attr){ SPAN("input"), span_of(source->sink.name), ATTR_STRING, ATTR_INPUT });
    for (size_t i = 0; i + 1 < settings->attrs.count; i += 2)
        attrs_append(&source->attrs, (struct attr){ span_of(settings->attrs.items[i]),
                                                    span_of(settings->attrs.items[i + 1]), ATTR_STRING, ATTR_INPUT });
    source->sink.attrs = buffer_span(&source->attrs);
}

void source_init(struct source *source, const char *name, const struct source_config *settings,
                 const struct config *config) {
    *source = (struct source){ .sink = { .name = name,
                                         .max_record_size = config->max_record_size,
                                         .max_request_size = config_request_limit(config),
                                         .data_dir = config->data_dir },
                               .type = name };
    source_configure(source, settings);
}

void source_free(struct source *source) {
    zone_free(source->zone);
    buffer_free(&source->attrs);
    string_list_free(&source->places);
    string_list_free(&source->sink.notes);
}

#include "agent/source.h"

void source_init(struct source *source, const char *name, const struct source_config *settings,
                 const struct config *config) {
    *source = (struct source){ .type = name,
                               .time_format = settings->time_format,
                               .digesters = settings->digesters,
                               .zone = zone_load(settings->timezone) };
    attrs_append(&source->attrs, (struct attr){ SPAN("input"), span_of(name), ATTR_STRING, ATTR_INPUT });
    for (size_t i = 0; i + 1 < settings->attrs.count; i += 2)
        attrs_append(&source->attrs, (struct attr){ span_of(settings->attrs.items[i]),
                                                    span_of(settings->attrs.items[i + 1]), ATTR_STRING, ATTR_INPUT });
    source->sink.name = name;
    source->sink.attrs = buffer_span(&source->attrs);
    source->sink.zone = source->zone;
    source->sink.max_record_size = config->max_record_size;
    source->sink.max_request_size = config->max_request_size;
    source->sink.data_dir = config->data_dir;
}

void source_free(struct source *source) {
    zone_free(source->zone);
    buffer_free(&source->attrs);
    string_list_free(&source->places);
}

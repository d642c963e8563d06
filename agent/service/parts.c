#include "agent/service/parts.h"

#include "core/base/thread.h"

static struct parts *parts_of(struct batch_sink *sink) {
    return CONTAINER_OF(sink->loop, struct parts, loop);
}

static int take_socket(struct batch_sink *sink, const char *option, struct error *error) {
    return ports_take(&parts_of(sink)->ports, option, error);
}

static const struct tls_server *find_certificate(struct batch_sink *sink, const struct tls_config *files) {
    return certificates_find(&parts_of(sink)->certificates, files);
}

int parts_open_input(struct parts *parts, const struct input_config *input, struct error *error) {
    ASSERT(thread_is(THREAD_MAIN));
    struct source *source = ingest_set_source(&parts->engine.ingest, input->name, &input->source);
    source->sink.loop = &parts->loop;
    source->sink.take_socket = take_socket;
    source->sink.certificate = find_certificate;
    source->kind = input->kind;
    source->type = input->kind->name;
    string_list_free(&source->places);
    int status = source->input ? input->kind->update(source->input, input->settings, error)
                               : input->kind->open(input->settings, &source->sink, &source->input, error);
    source->has_failed = status < 0;
    if (status < 0)
        error_prefix(error, "input %s: ", input->name);
    return status;
}

int parts_open_api(struct parts *parts, struct error *error) {
    ASSERT(thread_is(THREAD_MAIN));
    ASSERT(!parts->api);
    const struct api_config *config = &parts->config->api;
    int fd = config->listen ? ports_take(&parts->ports, config->listen, error) : 0;
    if (fd < 0)
        error_prefix(error, "api: ");
    else if (config->listen)
        parts->api =
            api_start(&parts->loop, &parts->engine, fd, certificates_find(&parts->certificates, &config->access.tls));
    return MIN(fd, 0);
}

#include "agent/service/greeting.h"

#include "core/base/log.h"
#include "core/text/number.h"
#include "outputs/destination.h"

void greet_input(const struct source *source) {
    SCOPED_BUFFER struct buffer places = { 0 };
    VECTOR_EACH (place, &source->places)
        buffer_format(&places, "%s%s", places.size ? ", " : "", *place);
    log_info("input %s (%s): %s", source->sink.name, source->type, buffer_string(&places));
}

void greet_store(const struct parts *parts, const struct routed_store *configured) {
    const struct store *store = storage_find_store(parts->engine.storage, configured->name);
    const struct retention *retention = &store_rules(store)->retention;
    SCOPED_BUFFER struct buffer limits = { 0 };
    if (retention->max_age)
        buffer_format(&limits, ", kept for %s", number_duration_words(retention->max_age).text);
    if (retention->max_size)
        buffer_format(&limits, ", up to %s", number_size_words(retention->max_size).text);
    if (retention->max_chunks)
        buffer_format(&limits, ", up to %llu sealed chunk%s", (unsigned long long)retention->max_chunks,
                      retention->max_chunks == 1 ? "" : "s");
    if (retention->until == UNTIL_FORWARDED)
        buffer_format(&limits, ", kept until forwarded");
    else if (!retention->max_size && !retention->max_age && !retention->max_chunks)
        buffer_format(&limits, ", kept until the disk is full; set `retention:` to bound it");
    log_info("store %s: filter %s%s%s", store->name, configured->settings.filter,
             store->volume->is_durable ? "" : ", in memory", buffer_string(&limits));
}

void greet_output(const struct output *output) {
    const struct output_config *config = output_settings(output);
    log_info("output %s (%s): from the store %s to %s", config->name, config->kind->name, config->store,
             output_place(output));
}

static void give_hints(const struct parts *parts) {
    const char *data_dir = parts->request->data_dir;
    const char *quote = data_dir && strpbrk(data_dir, " \t\"$&()*;<>?[\\|") ? "'" : "";
    log_info(
        "ready\n  send a log:  logger -n 127.0.0.1 -P 5514 \"hello logyard\"\n  find it:     %s query%s%s%s%s hello\n"
        "  or browse:   %s",
        program_invocation_name, data_dir ? " --data " : "", quote, data_dir ? data_dir : "", quote,
        api_url(parts->api));
}

void greet(const struct parts *parts) {
    log_info("data is in %s", parts->config->data_dir);
    VECTOR_EACH (source, &parts->engine.ingest.sources)
        if ((*source)->kind)
            greet_input(*source);
    if (parts->api)
        log_info("api: %s", api_url(parts->api));
    VECTOR_EACH (store, &parts->config->stores)
        greet_store(parts, store);
    VECTOR_EACH (output, &parts->engine.outputs)
        greet_output(*output);
    if (parts->config->origin)
        log_info("ready");
    else
        give_hints(parts);
}

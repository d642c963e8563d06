/*
 * Applying a new configuration. All that can fail is tried first, beside the running one. Then the parts that have to
 * restart are closed, under the old configuration; then the new one takes over in one turn of the loop.
 *
 * A part that has not changed goes on borrowing its settings, so those are swapped into the new configuration.
 */
#include "agent/service/daemon_private.h"
#include "core/log.h"

#define POLL_MILLISECONDS 10

struct reload {
    struct daemon *daemon;
    struct config *now, other; /* `other` is the new configuration, and after the switch the old one */
    string_list inputs_to_open;
    output_list leaving;
    bool restarts_api;
    struct buffer *summary;
};

static void note(struct reload *reload, const char *change, const char *part, const char *name) {
    buffer_format(reload->summary, "%s%s %s%s%s", reload->summary->size ? ", " : "reloaded: ", change, part,
                  *name ? " " : "", name);
}

static int prepare(struct reload *reload, struct error *error) {
    struct daemon *daemon = reload->daemon;
    struct config *next = &reload->other;
    int status = config_load(daemon->request, next, error);
    if (status == 0 && reload->now->origin && !next->origin)
        return error_set(error, -EINVAL, "%s has gone, or holds no *.yaml files", reload->now->origin);
    if (status == 0 && (status = certificates_load(&daemon->certificates, next, error)) == 0 &&
        (status = config_try_outputs(next, error)) == 0 && (status = ports_reserve(&daemon->ports, next, error)) == 0)
        status = engine_provide_stores(&daemon->engine, next, error);
    return status;
}

static void keep_fixed_options(struct reload *reload) {
    for (const struct option_spec *spec = config_options; spec->key; spec++) {
        const struct option_spec only[] = { *spec, { 0 } };
        if (spec->section || options_equal(only, reload->now, &reload->other))
            continue;
        note(reload, "only a restart changes", spec->key, "");
        option_copy(spec, reload->now, &reload->other);
    }
}

static void sort_input(struct reload *reload, struct input_config *old, bool must_let_go) {
    struct source *source = engine_find_source(&reload->daemon->engine, old->name);
    struct input_config *input = config_find_input(&reload->other, old->name);
    bool is_same_kind = input && input->kind == old->kind && !source->has_failed;
    if (is_same_kind && options_equal(old->kind->options, old->settings, input->settings) &&
        options_equal(source_options, &old->source, &input->source)) {
        SWAP(old->settings, input->settings);
        if (!step_list_equal(&old->source.digesters, &input->source.digesters))
            note(reload, "changed the digesters of", "input", old->name);
        return;
    }
    note(reload, input ? "changed" : "removed", "input", old->name);
    if (input)
        VECTOR_PUSH(&reload->inputs_to_open, memory_string(span_of(old->name)));
    source->is_closing = source->input && !(is_same_kind && old->kind->update && !must_let_go);
    if (source->is_closing)
        source->kind->close(source->input);
}

static void sort_inputs(struct reload *reload, bool must_let_go) {
    VECTOR_EACH (old, &reload->now->inputs)
        sort_input(reload, old, must_let_go);
    VECTOR_EACH (input, &reload->other.inputs)
        if (!config_find_input(reload->now, input->name)) {
            note(reload, "added", "input", input->name);
            VECTOR_PUSH(&reload->inputs_to_open, memory_string(span_of(input->name)));
        }
    if (!step_list_equal(&reload->now->digesters, &reload->other.digesters))
        note(reload, "changed", "digesters", "");
}

static void sort_api(struct reload *reload) {
    const struct api_config *old = &reload->now->api, *next = &reload->other.api;
    if (!options_equal(api_options, old, next))
        note(reload, !old->listen ? "added" : next->listen ? "changed" : "removed", "api", "");
    reload->restarts_api = !reload->daemon->api || !old->listen || !next->listen ||
                           strcmp(old->listen, next->listen) != 0 ||
                           !options_equal(tls_options, &old->guard.tls, &next->guard.tls);
    if (reload->restarts_api && reload->daemon->api)
        api_close(&reload->daemon->api);
}

static bool is_same_store(const struct routed_store *a, const struct routed_store *b) {
    return a && b && options_equal(store_options, &a->settings, &b->settings);
}

static void sort_stores(struct reload *reload) {
    VECTOR_EACH (old, &reload->now->stores)
        if (!is_same_store(old, config_find_store(&reload->other, old->name)))
            note(reload, config_find_store(&reload->other, old->name) ? "changed" : "removed", "store", old->name);
    VECTOR_EACH (store, &reload->other.stores)
        if (!config_find_store(reload->now, store->name))
            note(reload, "added", "store", store->name);
}

static void sort_outputs(struct reload *reload) {
    VECTOR_EACH (output, &reload->daemon->engine.outputs) {
        const char *name = output_settings(*output)->name;
        struct output_config **old = config_find_output(reload->now, name),
                             **next = config_find_output(&reload->other, name);
        if (next && output_config_equal(*old, *next) && !output_is_outdated(*output) &&
            config_find_store(reload->now, (*old)->store)->settings.type ==
                config_find_store(&reload->other, (*old)->store)->settings.type) {
            SWAP(*old, *next);
            continue;
        }
        note(reload, next ? "changed" : "removed", "output", name);
        output_begin_stop(*output);
        VECTOR_PUSH(&reload->leaving, *output);
    }
    VECTOR_EACH (next, &reload->other.outputs)
        if (!engine_find_output(&reload->daemon->engine, (*next)->name))
            note(reload, "added", "output", (*next)->name);
}

static bool is_closing(const struct reload *reload) {
    VECTOR_EACH (source, &reload->daemon->engine.sources)
        if ((*source)->is_closing && (*source)->input)
            return true;
    VECTOR_EACH (output, &reload->leaving)
        if (!output_has_stopped(*output))
            return true;
    return reload->restarts_api && reload->daemon->api;
}

static void on_poll(uv_timer_t *timer) {
    uv_stop(timer->loop);
}

/* An output's thread does not say when it has ended, so the loop is woken to look. */
static void await_closing(struct reload *reload) {
    uv_timer_start(&reload->daemon->poll, on_poll, POLL_MILLISECONDS, POLL_MILLISECONDS);
    while (is_closing(reload))
        uv_run(&reload->daemon->loop, UV_RUN_ONCE);
    uv_timer_stop(&reload->daemon->poll);
}

/* Keeps the first failure; the other parts are still opened. */
static void keep_failure(int status, const struct error *reason, int *first, struct error *error) {
    if (status < 0 && *first == 0) {
        *first = -EIO;
        error_format(error, "reloaded, but for one part; mend it and reload again: %s", reason->text);
    }
}

static int open_parts(struct reload *reload, struct error *error) {
    struct daemon *daemon = reload->daemon;
    struct error reason;
    int failure = 0;
    keep_failure(engine_switch(&daemon->engine, &reload->leaving, &reason), &reason, &failure, error);
    VECTOR_EACH (store, &reload->now->stores)
        if (!is_same_store(store, config_find_store(&reload->other, store->name)))
            greet_store(daemon, store);
    VECTOR_EACH (output, &daemon->engine.outputs)
        if (!output_is_started(*output))
            greet_output(*output);
    engine_start_outputs(&daemon->engine);
    if (reload->restarts_api)
        keep_failure(daemon_open_api(daemon, &reason), &reason, &failure, error);
    if (reload->restarts_api && daemon->api)
        log_info("api: %s", api_url(daemon->api));
    VECTOR_EACH (name, &reload->inputs_to_open) {
        keep_failure(daemon_open_input(daemon, config_find_input(reload->now, *name), &reason), &reason, &failure,
                     error);
        greet_input(engine_find_source(&daemon->engine, *name));
    }
    return failure;
}

int daemon_reload(struct daemon *daemon, struct buffer *summary, struct error *error) {
    struct reload reload = { daemon, daemon->config, .summary = summary };
    int status = prepare(&reload, error);
    if (status < 0) {
        ports_abandon(&daemon->ports);
        certificates_abandon(&daemon->certificates);
        config_free(&reload.other);
        error_prefix(error, "not reloaded; the old configuration stays: ");
        return -EINVAL;
    }
    certificates_commit(&daemon->certificates);
    sort_inputs(&reload, ports_commit(&daemon->ports));
    sort_api(&reload);
    sort_stores(&reload);
    sort_outputs(&reload);
    keep_fixed_options(&reload);
    await_closing(&reload);
    SWAP(*reload.now, reload.other);
    status = open_parts(&reload, error);
    buffer_append(summary, summary->size ? SPAN("") : SPAN("reloaded: the configuration is as it was"));
    config_free(&reload.other);
    string_list_free(&reload.inputs_to_open);
    VECTOR_FREE(&reload.leaving);
    return status;
}

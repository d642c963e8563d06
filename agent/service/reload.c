#include "agent/service/reload.h"

#include "agent/config/outputs.h"
#include "agent/ingest/handover.h"
#include "agent/service/greeting.h"
#include "core/base/log.h"
#include "core/base/thread.h"

#define POLL_MILLISECONDS 10

/* An input that the reload changes, removes or adds. */
struct input_change {
    struct source *source;           /* NULL for an added input */
    const struct input_config *next; /* NULL for a removed input */
    bool stays_open;
};

struct reload {
    struct parts *parts;
    struct config *now, other; /* `other` is the new configuration, and after the switch the old one */
    VECTOR(struct input_change) inputs;
    output_list leaving;
    bool restarts_api, changes_tails;
    struct buffer *summary;
};

static void note(struct reload *reload, const char *change, const char *part, const char *name) {
    buffer_format(reload->summary, "%s%s %s%s%s", reload->summary->size ? ", " : "reloaded: ", change, part,
                  *name ? " " : "", name);
}

static int prepare(struct reload *reload, struct error *error) {
    struct parts *parts = reload->parts;
    struct config *next = &reload->other;
    int status = config_load(parts->request, next, error);
    if (status == 0 && reload->now->origin && !next->origin)
        return error_set(error, -EINVAL, "%s has gone, or holds no *.yaml files", reload->now->origin);
    if (status == 0 && next->is_empty && !reload->now->is_empty) /* More likely cut short than meant. */
        return error_set(error, -EINVAL, "%s is empty; to have the agent take nothing in, write `inputs: {}`",
                         next->origin);
    if (status == 0 && (status = certificates_load(&parts->certificates, next, error)) == 0 &&
        (status = config_try_outputs(next, error)) == 0 && (status = ports_reserve(&parts->ports, next, error)) == 0)
        status = engine_provide_stores(&parts->engine, next, error);
    return status;
}

/* Top-level options such as `data_dir` change only with a restart, so their old values are carried over. */
static void keep_fixed_options(struct reload *reload) {
    for (const struct option_spec *spec = config_options; spec->key; spec++) {
        const struct option_spec only[] = { *spec, { 0 } };
        if (spec->section || options_equal(only, reload->now, &reload->other))
            continue;
        note(reload, "only a restart changes", spec->key, "");
        option_copy(spec, reload->now, &reload->other);
    }
}

static bool is_changing_to(const struct reload *reload, const struct input_config *input) {
    VECTOR_EACH (change, &reload->inputs)
        if (change->next == input)
            return true;
    return false;
}

/*
 * Finds the input that continues `old` in the new configuration: the input of the same name, or else one with a new
 * name and the same settings, which counts as a renaming.
 */
static struct input_config *find_successor(const struct reload *reload, const struct input_config *old) {
    if (config_find_input(&reload->other, old->name))
        return config_find_input(&reload->other, old->name);
    VECTOR_EACH (input, &reload->other.inputs)
        if (input->kind == old->kind && !config_find_input(reload->now, input->name) &&
            !is_changing_to(reload, input) && options_equal(old->kind->options, old->settings, input->settings))
            return input;
    return NULL;
}

static void compare_input(struct reload *reload, struct input_config *old) {
    struct source *source = ingest_find_source(&reload->parts->engine.ingest, old->name);
    struct input_config *next = find_successor(reload, old);
    bool is_same_kind = next && next->kind == old->kind && !source->has_failed;
    if (next && strcmp(next->name, old->name) != 0) {
        note(reload, "renamed", "input", old->name);
        buffer_format(reload->summary, " to %s", next->name);
    } else if (is_same_kind && options_equal(old->kind->options, old->settings, next->settings) &&
               options_equal(source_options, &old->source, &next->source)) {
        SWAP(old->settings, next->settings);
        if (!step_list_equal(&old->source.digesters, &next->source.digesters))
            note(reload, "changed the digesters of", "input", old->name);
        return;
    } else {
        note(reload, next ? "changed" : "removed", "input", old->name);
    }
    VECTOR_PUSH(&reload->inputs, (struct input_change){ source, next, is_same_kind && old->kind->update });
}

/* A file may pass from one tail input to another, so if any tail input changes, all of them are paused and updated. */
static void include_all_tails(struct reload *reload) {
    VECTOR_EACH (change, &reload->inputs)
        reload->changes_tails |= (change->source && change->source->kind == &tail_input) ||
                                 (change->next && change->next->kind == &tail_input);
    VECTOR_EACH (input, &reload->other.inputs)
        if (reload->changes_tails && input->kind == &tail_input && !is_changing_to(reload, input))
            VECTOR_PUSH(
                &reload->inputs,
                (struct input_change){ ingest_find_source(&reload->parts->engine.ingest, input->name), input, true });
}

static void compare_inputs(struct reload *reload) {
    VECTOR_EACH (old, &reload->now->inputs)
        compare_input(reload, old);
    VECTOR_EACH (input, &reload->other.inputs)
        if (!config_find_input(reload->now, input->name) && !is_changing_to(reload, input)) {
            note(reload, "added", "input", input->name);
            VECTOR_PUSH(&reload->inputs, (struct input_change){ .next = input });
        }
    include_all_tails(reload);
    if (!step_list_equal(&reload->now->digesters, &reload->other.digesters))
        note(reload, "changed", "digesters", "");
}

static bool is_same_text(const char *a, const char *b) {
    return a && b ? !strcmp(a, b) : a == b;
}

/*
 * The API restarts for a new address or TLS setting, and also for a new token, to end the live tails that were begun
 * with the old token.
 */
static void compare_api(struct reload *reload) {
    const struct api_config *old = &reload->now->api, *next = &reload->other.api;
    if (!options_equal(api_options, old, next))
        note(reload, !old->listen ? "added" : next->listen ? "changed" : "removed", "api", "");
    reload->restarts_api = !reload->parts->api || !is_same_text(old->listen, next->listen) ||
                           !is_same_text(old->access.token, next->access.token) ||
                           !is_same_text(old->read_token, next->read_token) ||
                           !options_equal(tls_options, &old->access.tls, &next->access.tls);
}

static bool is_same_store(const struct routed_store *a, const struct routed_store *b) {
    return a && b && options_equal(store_options, &a->settings, &b->settings);
}

static void compare_stores(struct reload *reload) {
    VECTOR_EACH (old, &reload->now->stores)
        if (!is_same_store(old, config_find_store(&reload->other, old->name)))
            note(reload, config_find_store(&reload->other, old->name) ? "changed" : "removed", "store", old->name);
    VECTOR_EACH (store, &reload->other.stores)
        if (!config_find_store(reload->now, store->name))
            note(reload, "added", "store", store->name);
}

static void compare_outputs(struct reload *reload) {
    VECTOR_EACH (output, &reload->parts->engine.outputs) {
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
        if (!engine_find_output(&reload->parts->engine, (*next)->name))
            note(reload, "added", "output", (*next)->name);
}

static bool have_outputs_stopped(const struct reload *reload) {
    VECTOR_EACH (output, &reload->leaving)
        if (!output_has_stopped(*output))
            return false;
    return true;
}

static bool have_listeners_settled(const struct reload *reload) {
    bool has_settled = !(reload->restarts_api && reload->parts->api);
    VECTOR_EACH (change, &reload->inputs)
        if (change->source && change->source->input)
            has_settled &=
                change->stays_open && change->source->kind->settle(change->source->input, change->next->settings);
    return has_settled;
}

static void on_poll(uv_timer_t *timer) {
    uv_stop(timer->loop);
}

/* An output's thread does not say when it has ended, so the loop is woken to look. */
static void await(struct reload *reload, bool (*is_done)(const struct reload *reload)) {
    uv_timer_start(&reload->parts->poll, on_poll, POLL_MILLISECONDS, POLL_MILLISECONDS);
    while (!is_done(reload))
        uv_run(&reload->parts->loop, UV_RUN_ONCE);
    uv_timer_stop(&reload->parts->poll);
}

/*
 * Outputs are stopped before inputs close: an output may take its whole `stop_timeout`, and no sender should wait for
 * that.
 */
static void close_changed(struct reload *reload) {
    await(reload, have_outputs_stopped);
    VECTOR_EACH (change, &reload->inputs)
        if (change->source && change->source->input && !change->stays_open)
            change->source->kind->close(change->source->input);
    if (reload->restarts_api && reload->parts->api)
        api_close(&reload->parts->api);
    await(reload, have_listeners_settled);
    VECTOR_EACH (change, &reload->inputs)
        if (change->source && change->next && strcmp(change->source->sink.name, change->next->name) != 0)
            handover_rename_source(&reload->parts->engine.ingest, change->source, change->next->name);
}

/* Remembers only the first failure. The caller goes on to open the other parts. */
static void keep_failure(int status, const struct error *reason, int *first, struct error *error) {
    if (status < 0 && *first == 0) {
        *first = -EIO;
        error_format(error, "reloaded, but for one part; mend it and reload again: %s", reason->text);
    }
}

static int open_changed(struct reload *reload, struct error *error) {
    struct parts *parts = reload->parts;
    struct error reason;
    int failure = 0;
    keep_failure(engine_switch(&parts->engine, &reload->leaving, &reason), &reason, &failure, error);
    VECTOR_EACH (store, &reload->now->stores)
        if (!is_same_store(store, config_find_store(&reload->other, store->name)))
            greet_store(parts, store);
    VECTOR_EACH (output, &parts->engine.outputs)
        if (!output_is_started(*output))
            greet_output(*output);
    engine_start_outputs(&parts->engine);
    if (reload->restarts_api)
        keep_failure(parts_open_api(parts, &reason), &reason, &failure, error);
    if (reload->restarts_api && parts->api)
        log_info("api: %s", api_url(parts->api));
    if (reload->changes_tails)
        handover_tailed_files(&parts->engine.ingest);
    VECTOR_EACH (change, &reload->inputs)
        if (change->next) {
            keep_failure(parts_open_input(parts, change->next, &reason), &reason, &failure, error);
            greet_input(ingest_find_source(&parts->engine.ingest, change->next->name));
        }
    return failure;
}

int reload_apply(struct parts *parts, struct buffer *summary, struct error *error) {
    ASSERT(thread_is(THREAD_MAIN));
    struct reload reload = { parts, parts->config, .summary = summary };
    int status = prepare(&reload, error);
    if (status < 0) {
        ports_abandon(&parts->ports);
        certificates_abandon(&parts->certificates);
        config_free(&reload.other);
        error_prefix(error, "not reloaded; the old configuration stays: ");
        return -EINVAL;
    }
    ports_commit(&parts->ports);
    if (certificates_commit(&parts->certificates))
        note(&reload, "renewed", "certificates", "");
    compare_inputs(&reload);
    compare_api(&reload);
    compare_stores(&reload);
    compare_outputs(&reload);
    keep_fixed_options(&reload);
    close_changed(&reload);
    SWAP(*reload.now, reload.other);
    status = open_changed(&reload, error);
    buffer_append(summary, summary->size ? SPAN("") : SPAN("reloaded: the configuration is as it was"));
    config_free(&reload.other);
    VECTOR_FREE(&reload.inputs);
    VECTOR_FREE(&reload.leaving);
    return status;
}

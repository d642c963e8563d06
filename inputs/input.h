/*
 * An input turns what it receives or reads into batches of records, and submits them to its sink, which is the agent's
 * side of it. Every function of an input kind is called on the loop, which is the main thread, and an open input never
 * blocks that thread. CONTRIBUTING.md shows how to add a kind.
 *
 * Submitting a batch does not wait for the disk. A sender that expects an acknowledgement waits for the sync like this:
 * the input sets the batch's `on_synced`, the writer syncs such a batch at once, and the input answers when `on_synced`
 * is called on the loop. Two places do so:
 *
 *   inputs/intake.c       for OTLP, the push routes of the API port, and Fluent Forward
 *   inputs/syslog/relp.c  for RELP
 *
 * Plain syslog has no acknowledgement, so nobody waits. The tail and journal inputs put their read position into the
 * batch instead, so that a crash makes them read again what was not synced.
 */
#pragma once

#include <uv.h>

#include "core/net/tls.h"
#include "core/runtime/budget.h"
#include "core/runtime/counters.h"
#include "core/text/time/civil.h"

/*
 * The agent's side of one input. The agent owns it, and it outlives the input. Other threads may read its constants and
 * add to its counters, but only the loop calls its functions.
 */
struct batch_sink {
    const char *name;
    uv_loop_t *loop;
    struct budget *budget;
    struct counters counters;
    struct span attrs; /* the input's attributes, which end every record's source attributes */
    const struct zone *zone;
    size_t max_record_size, max_request_size, max_open_files;
    const char *data_dir;
    string_list notes; /* lines for `logyard status`, which the input may replace on the loop */

    /* Takes over the batch. The input has asked the budget first. */
    void (*submit)(struct batch_sink *sink, struct batch *batch);
    /* Returns why nothing can be stored at the moment, or NULL. */
    const char *(*stall)(struct batch_sink *sink);
    /* Adds this input's stored positions to `out`. */
    void (*load_positions)(struct batch_sink *sink, struct batch *out);
    /* Returns the socket that has been bound for a value of an option that listens, or a negative errno. */
    int (*take_socket)(struct batch_sink *sink, const char *option, struct error *error);
    /* Returns the certificate of the input's `tls` section, or NULL. It outlives the input. */
    const struct tls_server *(*certificate)(struct batch_sink *sink, const struct tls_config *files);
    /* Tells the operator where the input listens or what it reads. */
    void (*announce)(struct batch_sink *sink, const char *protocol, const char *where);
    /* Tells the agent that the input has finished closing. The input frees itself. */
    void (*closed)(struct batch_sink *sink);
};

struct input_kind {
    const char *name;
    const char *help; /* what it reads; a kind that the build left out has only this, which then says why */
    const struct option_spec *options;
    size_t config_size;
    /* Optional: checks what no single option can. */
    int (*check)(const void *config, struct error *error);
    /*
     * Opens an input, and may block, as on a first scan. `config` lasts until the input is closed or updated. It sets
     * `*out` even on failure, so that what was opened can be closed.
     */
    int (*open)(const void *config, struct batch_sink *sink, void **out, struct error *error);
    /* Hands over what has already been received, then calls the sink's `closed`. */
    void (*close)(void *input);
    /*
     * Optional; without these two, a reload closes and opens an input that has changed. `settle` is called until it
     * returns true: by then the input has closed the sockets that `next` does not name, and no other thread works for
     * it. `update` then takes on the new settings and the sink's new constants, and announces its places again.
     */
    bool (*settle)(void *input, const void *next);
    int (*update)(void *input, const void *config, struct error *error);
};

/* Takes a bound socket from the sink and announces it. Returns the descriptor, or a negative errno. */
int input_listen(struct batch_sink *sink, const char *protocol, const char *option, struct error *error);

/* Every kind that a configuration can name. The list ends with NULL. */
extern const struct input_kind *const input_kinds[];

extern const struct input_kind syslog_input, tail_input, otlp_input, forward_input, journal_input, self_input;

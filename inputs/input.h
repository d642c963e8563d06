/* What an input is, and what it gets. Inputs run on the loop and once open never block it. */
#pragma once

#include <uv.h>

#include "core/net/tls.h"
#include "core/runtime/budget.h"
#include "core/runtime/counters.h"
#include "core/text/time/civil.h"

/* The agent's side of one input. It outlives the input; other threads may read its constants and add to its counters.
 */
struct batch_sink {
    const char *name;
    uv_loop_t *loop;
    struct budget *budget;
    struct counters counters;
    struct span attrs; /* to end every record's source attributes */
    const struct zone *zone;
    size_t max_record_size, max_request_size, max_open_files;
    const char *data_dir;
    string_list notes; /* lines for `logyard status`, which the input may replace on the loop */

    /* Takes over the batch. The input has asked the budget first. */
    void (*submit)(struct batch_sink *sink, struct batch *batch);
    /* NULL, or why nothing can be stored at the moment. */
    const char *(*stall)(struct batch_sink *sink);
    /* Adds this input's stored positions to `out`. */
    void (*load_positions)(struct batch_sink *sink, struct batch *out);
    /* Returns the socket that has been bound for a value of an option that listens, or a negative errno. */
    int (*take_socket)(struct batch_sink *sink, const char *option, struct error *error);
    /* The certificate of the input's `tls` section, or NULL. It outlives the input. */
    const struct tls_server *(*certificate)(struct batch_sink *sink, const struct tls_config *files);
    /* Tells the operator where the input listens or what it reads. */
    void (*announce)(struct batch_sink *sink, const char *protocol, const char *where);
    /* The input has finished closing, and has freed itself. */
    void (*closed)(struct batch_sink *sink);
};

struct input_kind {
    const char *name;
    const char *help; /* for one that the build has left out, which has nothing else: why */
    const struct option_spec *options;
    size_t config_size;
    /* What the options cannot check one by one. */
    int (*check)(const void *config, struct error *error);
    /* It may block, as on a first scan. `config` lasts until the input is closed or updated. Sets `*out` even on
     * failure, so that what was opened can be closed. */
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

/* Takes the socket from the sink, and announces it. */
int input_listen(struct batch_sink *sink, const char *protocol, const char *option, struct error *error);

/* Ends with NULL. */
extern const struct input_kind *const input_kinds[];

extern const struct input_kind syslog_input, tail_input, otlp_input, forward_input, journal_input, self_input;

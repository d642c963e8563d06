/*
 * A destination is the server or file that one output sends to. Its kind (`type:` in the configuration) says how a
 * record is encoded and which transport carries it. Batching, retries, the cursor and the counting of sent and refused
 * records are the same for all kinds, and a kind does none of them.
 *
 * To add a kind of output:
 *
 *   1. Write a file in outputs/kinds/ that defines a `struct output_kind`: a table of options, an `encode` that turns
 *      one record into bytes, and an `open` that picks a transport. clickhouse.c is a short example, and the build
 *      finds new files by itself.
 *   2. Declare the kind below, and add it to `output_kinds` in outputs/destination.c.
 *   3. Only for a new wire protocol, add a transport as well; see outputs/transports/transport.h. An HTTP API needs
 *      just a `struct http_dialect`.
 *   4. Test it in tests/outputs/, describe it in docs/outputs.md, and build the target `docs` for docs/options.md.
 *
 * A sender owns its destination. The main thread opens and closes it, and in between only the thread that sends uses
 * it: the output's own, or the main thread in `logyard replay`.
 */
#pragma once

#include "core/base/waker.h"
#include "core/record/attr_groups.h"
#include "core/record/record_format.h"
#include "core/record/record_origin.h"
#include "core/runtime/counters.h"
#include "outputs/config.h"
#include "outputs/transports/transport.h"

/* A destination starts zeroed. */
struct destination {
    const struct output_config *config;
    struct waker *waker;
    struct counters *counters;
    char host[256]; /* the name of the host that the agent runs on */
    /* Any thread may set this flag, to have a file opened anew after a rotation. */
    atomic_bool should_reopen;

    /* The kind's `open` sets these two, and the destination owns them. */
    struct transport *transport;
    char *place; /* names the destination in messages, so it holds no secret */

    /*
     * The kind's `encode` puts the encoded record into `entry`, and into `group` anything that neighbouring records can
     * share in a request, such as Loki's labels. `scratch` and `value` are its working space. All four are empty when
     * it is called.
     */
    struct buffer entry, group;
    struct buffer scratch, value;
    struct attr_groups attrs;
    void *state; /* `state_size` zeroed bytes, which the kind keeps from one record to the next */
};

struct output_kind {
    const char *name;                        /* the value of `type:` */
    const struct option_spec *options;       /* the kind's own options, which fill `own` in the output's config */
    size_t config_size;                      /* the size of the struct that `own` points to */
    const struct option_spec *const *shared; /* the tables of outputs/config.h that also apply; ends with NULL */
    size_t state_size;                       /* the size of the destination's `state`, or 0 */
    void (*free_state)(void *state);         /* frees what the state points to; needed if `state_size` is set */
    /* Optional: checks what no single option can, such as that two options exclude each other. */
    int (*check)(const struct output_config *config, struct error *error);
    /* Sets the destination's transport and place. It loads libraries and checks files, but does not connect. */
    int (*open)(struct destination *destination, struct error *error);
    /* Encodes one record into the destination's `entry` and `group`. It cannot fail. */
    void (*encode)(struct destination *destination, const struct record *record, const struct record_place *place);

    /* Optional, for a kind without a `url`: the "host:port" that it sends to, by which a loop is recognised. */
    const char *(*address)(const struct output_config *config, bool *is_udp);
    /* Optional: whether the configured format has room for a record's ref. Without this hook it is assumed to. */
    bool (*has_refs)(const struct output_config *config);
};

extern const struct output_kind otlp_output, syslog_output, kafka_output, clickhouse_output, loki_output, http_output,
    file_output;

/* Returns the `path:` of an output whose kind is `file_output`. */
const char *file_output_path(const struct output_config *output);
/* Every kind that a configuration can name. The list ends with NULL. */
extern const struct output_kind *const output_kinds[];

/* config, waker and counters must outlive the destination. Call destination_close even if opening fails. */
int destination_open(struct destination *destination, const struct output_config *config, struct waker *waker,
                     struct counters *counters, struct error *error);
void destination_close(struct destination *destination);

/* The functions below are helpers for a kind's `encode`. */

/* Returns the record's host, app and the like, with this host's name if the record names no host. */
struct record_origin destination_origin(const struct destination *destination, const struct record *record);
/* Counts a message that is not valid UTF-8. A kind calls this if it sends the message as a JSON string. */
void destination_count_if_not_utf8(struct destination *destination, const struct record *record);
/*
 * Appends the record to `entry` as `query -o json` shows it, after a `time` and a `host`. With `uses_ecs`, those two
 * get the names of the Elastic Common Schema.
 */
void destination_append_document(struct destination *destination, const struct record *record,
                                 const struct record_place *place, bool uses_ecs);
/* Returns the first value of a field or of `level`, or an empty span. The result lasts until `value` is next used. */
struct span destination_field(struct destination *destination, const struct record *record, const char *name);

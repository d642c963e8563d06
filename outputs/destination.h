/* A kind of output says how a record is encoded, and which transport carries it. A new one is a file and a row. */
#pragma once

#include "core/base/waker.h"
#include "core/record/attr_groups.h"
#include "core/record/record_format.h"
#include "core/record/record_origin.h"
#include "core/runtime/counters.h"
#include "outputs/config.h"
#include "outputs/transports/transport.h"

/* Starts zeroed. For one thread, but for `should_reopen`. */
struct destination {
    const struct output_config *config;
    struct waker *waker;
    struct counters *counters;
    char host[256]; /* this one's name */
    atomic_bool should_reopen;

    /* Set by the kind's `open`. */
    struct transport *transport;
    char *place; /* for people to read, so it holds no secret */

    /* The kind's `encode` fills the first two, and may use the others. All are empty when it is called. */
    struct buffer entry, group;
    struct buffer scratch, value;
    struct attr_groups attrs;
    void *state; /* the kind's own, from one record to the next; it starts zeroed */
};

struct output_kind {
    const char *name;
    const struct option_spec *options; /* for the config's `own` */
    size_t config_size;
    const struct option_spec *const *shared; /* the tables of outputs/config.h that it takes too; ends with NULL */
    size_t state_size;
    void (*free_state)(void *state); /* what it points to; needed if it has a size */
    int (*check)(const struct output_config *config, struct error *error); /* optional */
    /* Loads libraries and checks files, but does not connect. */
    int (*open)(struct destination *destination, struct error *error);
    void (*encode)(struct destination *destination, const struct record *record, const struct record_place *place);

    /* Optional, for a kind without a `url`: the "host:port" that it sends to, by which a loop is recognised. */
    const char *(*address)(const struct output_config *config, bool *is_udp);
    /* Optional: whether the configured format has room for a record's ref. Without this hook it is assumed to. */
    bool (*has_refs)(const struct output_config *config);
};

extern const struct output_kind otlp_output, syslog_output, kafka_output, clickhouse_output, loki_output, http_output,
    file_output;

const char *file_output_path(const struct output_config *output);
/* Ends with NULL. */
extern const struct output_kind *const output_kinds[];

/* Close it either way. It borrows the three. */
int destination_open(struct destination *destination, const struct output_config *config, struct waker *waker,
                     struct counters *counters, struct error *error);
void destination_close(struct destination *destination);

/* For the kinds. */

/* With this host's name for a record that has none. */
struct record_origin destination_origin(const struct destination *destination, const struct record *record);
/* For a kind that sends the message as a JSON string. */
void destination_count_if_not_utf8(struct destination *destination, const struct record *record);
/* Appends the record as `query -o json` shows it, after its `time` and `host`; under ECS's names if asked. */
void destination_append_document(struct destination *destination, const struct record *record,
                                 const struct record_place *place, bool uses_ecs);
/* The first value of a field, or of `level`, in `value`; empty if there is none. */
struct span destination_field(struct destination *destination, const struct record *record, const char *name);

/*
 * A configured output: a cursor over a store, and a thread that sends what lies after it. Nothing else ever waits for
 * that thread's destination, unless `when_full: block` asks for it.
 */
#pragma once

#include "outputs/config.h"
#include "storage/chunk/data_dir.h"
#include "storage/chunk/store.h"

struct output;

typedef VECTOR(struct output *) output_list;

/*
 * Finds the cursor and lays hold to the store, which has been recovered. A command that only writes to the store does
 * not send: its outputs just hold retention back or count what it drops. `predecessor` is NULL, or the stopped output
 * whose counters and place it carries on. Free it either way.
 */
int output_open(const struct output_config *config, struct store *store, const struct data_dir *dir, bool sends,
                struct output *predecessor, struct output **out, struct error *error);
/* It does nothing for one that is running, or that failed to open. */
void output_start(struct output *output);
bool output_is_started(const struct output *output);
/* It goes on sending for its `stop_timeout` at most. output_await_stop waits for that. */
void output_begin_stop(struct output *output);
bool output_has_stopped(const struct output *output);
/* With `ends_store`, what it has not sent of a memory store counts as dropped. */
void output_await_stop(struct output *output, bool ends_store);
/* After it has stopped: says what it leaves unsent, unless `successor`, which may be NULL, goes on with its store. */
void output_report_unsent(struct output *output, struct output *successor);
/* After it has stopped, if it was started. */
void output_free(struct output *output);

const struct output_config *output_settings(const struct output *output);
/* Whether it has to be opened anew though its settings are the same: it failed to, or its certificates have changed. */
bool output_is_outdated(const struct output *output);

/* On any thread, as are those below. */
void output_reopen(struct output *output);
const char *output_place(const struct output *output);
struct counters *output_counters(struct output *output);
/* Adds its state to a JSON object that is open. */
void output_describe(struct output *output, struct buffer *out);

/* Adds the members for the lag. `oldest` is when the first of the records was written. */
void output_append_lag(struct buffer *out, uint64_t records, int64_t oldest);

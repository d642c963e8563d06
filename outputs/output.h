/*
 * A configured output: a cursor over a store, and a thread that sends what lies after it. Nothing else ever waits for
 * that thread's destination, unless `when_full: block` asks for it.
 */
#pragma once

#include "outputs/config.h"
#include "storage/data_dir.h"
#include "storage/store.h"

struct output;

/*
 * Finds the cursor and lays claim to the store, which has been recovered and is not running yet. A command that only
 * writes to the store does not send: its outputs just hold retention back or count what it drops. Free it either way.
 */
int output_open(const struct output_config *config, struct store *store, const struct data_dir *dir, bool sends,
                struct output **out, struct error *error);
void output_start(struct output *output);
/* Once the store has stopped: it goes on sending for its `stop_timeout` at most. output_await_stop waits for that. */
void output_begin_stop(struct output *output);
void output_await_stop(struct output *output);
/* After the store has stopped, and the output too if it was started. */
void output_free(struct output *output);

/* On any thread, as are those below. */
void output_reopen(struct output *output);
const char *output_place(const struct output *output);
struct counters *output_counters(struct output *output);
/* Adds its state to a JSON object that is open. */
void output_describe(struct output *output, struct buffer *out);

/* Adds the members for the lag. `oldest` is when the first of the records was written. */
void output_append_lag(struct buffer *out, uint64_t records, int64_t oldest);

/*
 * An output forwards the records of one store to one destination. The store is its queue: the output keeps only a
 * cursor, and a thread of its own sends the synced records that lie after it. A record passes through these parts:
 *
 *   backlog.h      reads it from the store, and applies the output's filter
 *   destination.h  encodes it; start there to add a kind of output
 *   sender.h       puts it into an output batch, and retries until it is delivered or refused
 *   transports/    carry the batch, and report its delivery status
 *   cursor.h       notes on disk that the record is settled
 *
 * Each output has a retention hold on its store. With `when_full: block` the hold delays the deletion of unsent
 * records. Otherwise nothing waits for the destination, and records that have expired unsent are counted as dropped.
 *
 * The engine owns the outputs, and opens, starts, stops and frees them on the main thread.
 */
#pragma once

#include "outputs/config.h"
#include "storage/chunk/data_dir.h"
#include "storage/chunk/store.h"

struct output;

typedef VECTOR(struct output *) output_list;

/*
 * Reads the cursor and places a retention hold on the store, which must have been recovered. A command that only writes
 * to the store passes false for `sends`: its outputs then just delay retention or count what expires unsent.
 * `predecessor` is NULL, or the stopped output whose counters and position this one takes over. Call output_free even
 * if opening fails.
 */
int output_open(const struct output_config *config, struct store *store, const struct data_dir *dir, bool sends,
                struct output *predecessor, struct output **out, struct error *error);
/* Starts the output's thread, unless the output is running already or failed to open. */
void output_start(struct output *output);
bool output_is_started(const struct output *output);
/* Asks the output to stop. It goes on sending for its `stop_timeout` at most. */
void output_begin_stop(struct output *output);
bool output_has_stopped(const struct output *output);
/* Waits for the thread to end. With `ends_store`, the unsent records of a memory store are counted as dropped. */
void output_await_stop(struct output *output, bool ends_store);
/* Logs what a stopped output leaves unsent, unless `successor`, which may be NULL, goes on with the same store. */
void output_report_unsent(struct output *output, struct output *successor);
/* Releases the retention hold and frees the output, which must not be running. */
void output_free(struct output *output);

const struct output_config *output_settings(const struct output *output);
/*
 * Whether a reload must open the output anew even with the same settings: it failed to open, or its certificates have
 * changed.
 */
bool output_is_outdated(const struct output *output);

/* Has a file output open its file anew. Any thread may call this function and those below. */
void output_reopen(struct output *output);
const char *output_place(const struct output *output);
struct counters *output_counters(struct output *output);
/* Adds the output's state to a JSON object that is open. */
void output_describe(struct output *output, struct buffer *out);

/* Adds the JSON members for a lag of so many records. `oldest` is when the first of them was written. */
void output_append_lag(struct buffer *out, uint64_t records, int64_t oldest);

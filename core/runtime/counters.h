/*
 * The table of everything that is counted. Each input, store and output, and the API, has a `struct counters`. Counters
 * run from the start of the process. They are atomic, so any thread may add to them or read them.
 */
#pragma once

#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>

#include "core/base/buffer.h"

enum counter_owner { COUNTED_PER_INPUT, COUNTED_PER_STORE, COUNTED_PER_OUTPUT, COUNTED_PER_API, COUNTER_OWNER_COUNT };
enum counter_sort {
    COUNTS_TALLY,
    COUNTS_NOTICE,
    COUNTS_LOSS,
    COUNTS_GAUGE
}; /* A notice is a tally that the `status` command shows. */

/* X(constant, name, owner, sort, help) */
#define COUNTER_TABLE(X)                                                                                               \
    X(RECEIVED, "received", INPUT, TALLY, "Records taken in")                                                          \
    X(RECEIVED_BYTES, "received_bytes", INPUT, TALLY, "Bytes of payload taken in")                                     \
    X(FILTERED, "filtered", INPUT, NOTICE, "Records that a `drop` digester left out")                                  \
    X(UNPARSED, "unparsed", INPUT, NOTICE, "Messages not in their protocol's form, which were kept whole")             \
    X(REPAIRED, "repaired", INPUT, NOTICE, "Records with an odd part, which were kept as well as they could be")       \
    X(DEFERRED, "deferred", INPUT, NOTICE, "Requests that were told to retry later")                                   \
    X(TLS_CUTS, "tls_cuts", INPUT, NOTICE, "Syslog connections that closed without ending TLS")                        \
    X(READ_ERRORS, "read_errors", INPUT, NOTICE, "Files that could not be opened or read")                             \
    X(FILES, "files", INPUT, GAUGE, "Files that the paths lead to")                                                    \
    X(MISSING_FILES, "missing_files", INPUT, GAUGE, "Files that are out of reach, and may have unread lines")          \
    X(COPIES, "copies", INPUT, NOTICE, "Files that were not read from their start, as copies of others")               \
    X(LOOKALIKES, "lookalikes", INPUT, NOTICE, "Files that were read whole although they may be copies")               \
    X(HOLE_BYTES, "hole_bytes", INPUT, TALLY, "NUL bytes skipped where a file has a hole")                             \
    X(PINNED_BYTES, "pinned_bytes", INPUT, GAUGE, "Size of the deleted files that are held open until they are read")  \
    X(ABANDONED_BYTES, "abandoned_bytes", INPUT, LOSS, "Unread bytes of deleted files that max_pinned made it let go") \
    X(GAPS, "gaps", INPUT, LOSS, "Files or journal entries that went away unread, or may have")                        \
    X(TRUNCATED, "truncated", INPUT, LOSS, "Records that were cut short")                                              \
    X(DROPPED, "dropped", INPUT, LOSS, "Datagrams and own messages dropped because memory was full")                   \
    X(KERNEL_DROPPED, "kernel_dropped", INPUT, LOSS, "Datagrams that the kernel dropped before they were read")        \
    X(REJECTED, "rejected", INPUT, LOSS, "Requests refused as malformed or too large, or that gave no record")         \
    X(UNROUTED, "unrouted", INPUT, LOSS, "Records that matched no store")                                              \
    X(REGEX_LIMITED, "regex_limited", INPUT, LOSS,                                                                     \
      "Times that the regex of a store, a digester or `multiline` gave up")                                            \
    X(WRITTEN, "written", STORE, TALLY, "Records written")                                                             \
    X(SEALED_CHUNKS, "sealed_chunks", STORE, TALLY, "Chunks sealed")                                                   \
    X(MERGED_CHUNKS, "merged_chunks", STORE, TALLY, "Small chunks merged into larger ones")                            \
    X(EXPIRED, "expired", STORE, TALLY, "Records removed by retention")                                                \
    X(WRITE_ERRORS, "write_errors", STORE, NOTICE, "Failed writes, which are tried again")                             \
    X(TORN_TAILS, "torn_tails", STORE, LOSS, "Chunks whose unfinished end was cut at start")                           \
    X(MISSING_CHUNKS, "missing_chunks", STORE, LOSS, "Chunks that something else removed")                             \
    X(DAMAGED_FRAMES, "damaged_frames", STORE, LOSS, "Damaged stretches found in chunks")                              \
    X(SENT, "sent", OUTPUT, TALLY, "Records that the destination took; at most, for UDP, plain TCP and Loki")          \
    X(SENT_BYTES, "sent_bytes", OUTPUT, TALLY, "The size of the sent records, before compression")                     \
    X(RETRIES, "retries", OUTPUT, NOTICE, "Failed tries to send a batch, which is sent again")                         \
    X(HALVED, "halved", OUTPUT, NOTICE, "Batches that were halved, as they were too large or kept failing")            \
    X(NOT_UTF8, "not_utf8", OUTPUT, NOTICE, "Messages sent with U+FFFD for bytes that JSON cannot hold")               \
    X(CLASHED, "clashed", OUTPUT, NOTICE, "Documents sent with a part as plain text, as it did not fit the mapping")   \
    X(LOOPED, "looped", OUTPUT, NOTICE, "Records not sent, as the output leads back to this agent in a loop")          \
    X(REFUSED, "refused", OUTPUT, LOSS, "Records that the destination refused; at most, if maybe_kept is not 0")       \
    X(MAYBE_KEPT, "maybe_kept", OUTPUT, NOTICE, "Refused records of which the destination may have kept some")         \
    X(DROPPED_UNSENT, "dropped_unsent", OUTPUT, LOSS, "Records that left the store before they were sent")             \
    X(UNREADABLE, "unreadable", OUTPUT, LOSS, "Unsent records in damaged blocks")                                      \
    X(SHORTENED, "shortened", OUTPUT, LOSS, "Records that were sent cut to what the destination takes")                \
    X(FILTER_LIMITED, "filter_limited", OUTPUT, LOSS, "Times that the regex of an output's filter gave up")            \
    X(QUERIES, "queries", API, TALLY, "Searches and live tails that were started")                                     \
    X(BUSY, "busy", API, NOTICE, "Requests refused because too many were running")                                     \
    X(TIMED_OUT, "timed_out", API, NOTICE, "Requests that ran out of time")                                            \
    X(TAIL_MISSED, "tail_missed", API, NOTICE, "Records left out of live tails that were read too slowly")

enum counter {
#define X(constant, name, owner, sort, help) COUNTER_##constant,
    COUNTER_TABLE(X)
#undef X
        COUNTER_COUNT
};

struct counter_spec {
    const char *name, *help;
    enum counter_owner owner;
    enum counter_sort sort;
};

/* The key of each owner in the status. */
extern const char *const counter_sections[COUNTER_OWNER_COUNT];
extern const struct counter_spec counter_specs[COUNTER_COUNT];

/* Appends a JSON object with each counter's sort and help. */
void counters_append_legend(struct buffer *out);

struct counters {
    _Atomic uint64_t values[COUNTER_COUNT];
};

static inline void counter_add(struct counters *counters, enum counter counter, uint64_t amount) {
    atomic_fetch_add_explicit(&counters->values[counter], amount, memory_order_relaxed);
}

static inline uint64_t counter_get(struct counters *counters, enum counter counter) {
    return atomic_load_explicit(&counters->values[counter], memory_order_relaxed);
}

/* Sets a gauge. The other sorts of counter only grow. */
static inline void counter_set(struct counters *counters, enum counter counter, uint64_t value) {
    atomic_store_explicit(&counters->values[counter], value, memory_order_relaxed);
}

/*
 * A decoding is the state that the decoders of all requests share: the batch that the records go to, and notes on odd
 * records. A decoder refuses a request only if it cannot tell where the records are. A record with an odd part is kept
 * as well as it can be, and counted as repaired. An intake job owns its decoding, and one thread at a time uses it: the
 * loop, or a thread of libuv's pool.
 */
#pragma once

#include "core/base/error.h"
#include "core/record/batch.h"
#include "core/text/json.h"
#include "core/text/time/civil.h"

/* Reasons for refusing a request. The %s takes the text of budget_describe_request_limit. */
#define DECODING_UNPACKS_TOO_LARGE "the request unpacks to more than %s; send smaller batches"
#define DECODING_OUTGROWS_MEMORY "the request holds more than fits in memory_limit; send smaller batches"

/* The owner sets the members from `batch` to `max_attrs_size`; the rest starts zeroed. */
struct decoding {
    struct batch *batch;
    struct span input_attrs; /* these end every record's source attributes, and last as long as the batch */
    const struct zone *zone;
    size_t batch_limit, max_attrs_size;

    bool has_content;    /* the request is not empty, so it ought to give a record */
    bool is_odd;         /* the record at hand has an odd part */
    uint64_t repaired;   /* how many records had an odd part */
    uint64_t unreadable; /* how many of those are only the text of something that was no record */
    char oddity[200];    /* what was odd about the first repaired record */
    struct error error;  /* why the request is refused */
};

/* Notes an odd part of the record at hand. */
__attribute__((cold, format(printf, 2, 3))) void decoding_note(struct decoding *decoding, const char *format, ...);

/* Returns whether something odd was noted since the last call, for a part that several records share. */
static inline bool decoding_take_oddness(struct decoding *decoding) {
    bool was_odd = decoding->is_odd;
    decoding->is_odd = false;
    return was_odd;
}

/* Call this after adding each record. It returns -E2BIG once the batch is over its limit. */
static inline int decoding_end_record(struct decoding *decoding) {
    decoding->repaired += decoding_take_oddness(decoding);
    return batch_size(decoding->batch) > decoding->batch_limit ? -E2BIG : 0;
}

/* Keeps something that is no record as a record of its text, and notes `reason`. Returns as decoding_end_record. */
int decoding_add_unreadable(struct decoding *decoding, struct span text, const char *reason);
/* Call this after a decoder has succeeded. It returns -ENOMSG if a request with content gave no readable record. */
int decoding_finish(struct decoding *decoding);

/* Scans a body as one JSON value, tolerantly. Returns -EBADMSG, with a reason, if it is none. */
int decoding_scan_json(struct decoding *decoding, struct span body, struct json_value *out);
/* Refuses a body whose JSON has the wrong shape: -EBADMSG with `reason`, and with its nesting if that is too deep. */
int decoding_refuse_json(struct decoding *decoding, const struct json_value *body, const char *reason);
/*
 * Returns the text of a value that has been scanned tolerantly, as json_text gives it. Notes what strict JSON would
 * refuse.
 */
struct span decoding_json_text(struct decoding *decoding, const struct json_value *value, struct buffer *scratch);

/* In nanoseconds, this is in 1973. A smaller count of them is a present time in a larger unit, or a clock never set. */
#define DECODING_EARLIEST_TIME UINT64_C(100000000000000000)

/* The slow path of decoding_nanoseconds, for a time before DECODING_EARLIEST_TIME. */
uint64_t decoding_mend_time(struct decoding *decoding, uint64_t time);

/* Checks a time that ought to count nanoseconds since 1970. A larger unit is converted and noted, and 0 stays 0. */
static inline uint64_t decoding_nanoseconds(struct decoding *decoding, uint64_t time) {
    return time >= DECODING_EARLIEST_TIME || !time ? time : decoding_mend_time(decoding, time);
}

/*
 * Reads a date with a time of day, or a number since 1970 whose size tells its unit. Returns TIME_UNKNOWN for anything
 * else, and notes nothing.
 */
int64_t decoding_read_time(const struct decoding *decoding, struct span text);

/*
 * What the decoders of all requests share: where the records go, and the rule for odd ones. A decoder refuses a request
 * only if it cannot tell where the records are. A record with an odd part is kept as well as it can be, and counted as
 * repaired. One thread at a time owns a decoding.
 */
#pragma once

#include "core/base/error.h"
#include "core/record/batch.h"
#include "core/text/json.h"
#include "core/text/time/civil.h"

/* Why a request is refused. The first is for what budget_describe_request_limit gives. */
#define DECODING_UNPACKS_TOO_LARGE "the request unpacks to more than %s; send smaller batches"
#define DECODING_OUTGROWS_MEMORY "the request holds more than fits in memory_limit; send smaller batches"

/* Set the first group; the rest starts zeroed. */
struct decoding {
    struct batch *batch;
    struct span input_attrs; /* to end every record's source attributes; they last as long as the batch */
    const struct zone *zone;
    size_t batch_limit, max_attrs_size;

    bool has_content;    /* the request is not empty, so it ought to give a record */
    bool is_odd;         /* the record at hand has an odd part */
    uint64_t repaired;   /* records */
    uint64_t unreadable; /* those among them that are only the text of something that was no record */
    char oddity[200];    /* what was odd about the first of them */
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

/* Follows each record that is added. -E2BIG once the batch is over its limit. */
static inline int decoding_end_record(struct decoding *decoding) {
    decoding->repaired += decoding_take_oddness(decoding);
    return batch_size(decoding->batch) > decoding->batch_limit ? -E2BIG : 0;
}

/* Keeps something that is no record as a record of its text, and notes `reason`. Returns as decoding_end_record. */
int decoding_add_unreadable(struct decoding *decoding, struct span text, const char *reason);
/* After a decoder has succeeded: -ENOMSG, with a reason, if the request is not empty but has no readable record. */
int decoding_finish(struct decoding *decoding);

/* Scans a body as one JSON value, tolerantly. -EBADMSG with a reason if it is none. */
int decoding_scan_json(struct decoding *decoding, struct span body, struct json_value *out);
/* Refuses a body whose JSON has the wrong shape: -EBADMSG with `reason`, and with its nesting if that is too deep. */
int decoding_refuse_json(struct decoding *decoding, const struct json_value *body, const char *reason);
/* The text of a value that has been scanned tolerantly, as json_text gives it. Notes what strict JSON would refuse. */
struct span decoding_json_text(struct decoding *decoding, const struct json_value *value, struct buffer *scratch);

/* In nanoseconds, this is in 1973. A smaller count of them is a present time in a larger unit, or a clock never set. */
#define DECODING_EARLIEST_TIME UINT64_C(100000000000000000)

uint64_t decoding_mend_time(struct decoding *decoding, uint64_t time);

/* For a time that ought to count nanoseconds since 1970. One in a larger unit is converted, and noted. 0 stays 0. */
static inline uint64_t decoding_nanoseconds(struct decoding *decoding, uint64_t time) {
    return time >= DECODING_EARLIEST_TIME || !time ? time : decoding_mend_time(decoding, time);
}

/* A date with a time of day, or a number since 1970 whose size tells its unit; else TIME_UNKNOWN. It notes nothing. */
int64_t decoding_read_time(const struct decoding *decoding, struct span text);

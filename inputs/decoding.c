#include "inputs/decoding.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>

#include "core/text/time/scan.h"

/* The year 2001. A number is taken for a time in another unit only if that puts it between then and a year from now. */
#define EARLIEST_GUESS UINT64_C(1000000000000000000)
#define LATEST_GUESS_AHEAD (366 * DAY)

void decoding_note(struct decoding *decoding, const char *format, ...) {
    decoding->is_odd = true;
    if (decoding->oddity[0])
        return;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(decoding->oddity, sizeof decoding->oddity, format, arguments);
    va_end(arguments);
}

int decoding_add_unreadable(struct decoding *decoding, struct span text, const char *reason) {
    decoding_note(decoding, "%s", reason);
    decoding->unreadable++;
    batch_add(decoding->batch, arena_copy(&decoding->batch->arena, text))->source_attrs = decoding->input_attrs;
    return decoding_end_record(decoding);
}

int decoding_finish(struct decoding *decoding) {
    if (!decoding->has_content || decoding->batch->records.count > decoding->unreadable)
        return 0;
    return error_set(&decoding->error, -ENOMSG, "the request is not empty, but holds no log record%s%s",
                     decoding->oddity[0] ? ": " : "", decoding->oddity);
}

int decoding_scan_json(struct decoding *decoding, struct span body, struct json_value *out) {
    struct span rest = body;
    if (json_scan_tolerantly(&rest, out) && !span_trim(rest).size)
        return 0;
    if (json_is_too_deep(body))
        return error_set(&decoding->error, -EBADMSG,
                         "the body is not valid JSON, and is nested too deep: more than %d levels", JSON_MAX_DEPTH);
    return error_set(&decoding->error, -EBADMSG, "the body is not valid JSON, at byte %zu", body.size - rest.size);
}

int decoding_refuse_json(struct decoding *decoding, const struct json_value *body, const char *reason) {
    if (body->kind != JSON_IS_STRING && json_is_too_deep(body->text))
        return error_set(&decoding->error, -EBADMSG, "%s; this is nested too deep: more than %d levels", reason,
                         JSON_MAX_DEPTH);
    return error_set(&decoding->error, -EBADMSG, "%s", reason);
}

struct span decoding_json_text(struct decoding *decoding, const struct json_value *value, struct buffer *scratch) {
    if (value->is_irregular && value->kind != JSON_IS_STRING && !decoding->oddity[0] && json_is_too_deep(value->text))
        decoding_note(decoding, "a value is nested more than %d deep, and is kept as text", JSON_MAX_DEPTH);
    else if (value->is_irregular)
        decoding_note(decoding, "a value has an escape or a number that JSON does not allow");
    return json_text(value, scratch);
}

uint64_t decoding_mend_time(struct decoding *decoding, uint64_t time) {
    static const struct {
        const char *name;
        uint64_t size;
    } units[] = { { "microseconds", MICROSECOND }, { "milliseconds", MILLISECOND }, { "seconds", SECOND } };
    uint64_t latest = (uint64_t)(decoding->batch->ingest_time + LATEST_GUESS_AHEAD);
    for (size_t i = 0; i < COUNT_OF(units); i++) {
        if (time >= EARLIEST_GUESS / units[i].size && time <= latest / units[i].size) {
            decoding_note(decoding, "a time is in %s, and was converted to nanoseconds", units[i].name);
            return time * units[i].size;
        }
    }
    decoding_note(decoding, "the time %" PRIu64 " lies before 1974 if it counts nanoseconds, and fits no other unit",
                  time);
    return time;
}

int64_t decoding_read_time(const struct decoding *decoding, struct span text) {
    struct span rest = text;
    struct civil_time civil;
    if (time_scan(&rest, &civil) && !rest.size)
        return civil_resolve(&civil, &(struct time_context){ decoding->zone, decoding->batch->reference_time });
    uint64_t time;
    bool is_exact;
    for (int scale = 0; scale <= 9 && json_read_scaled(text, scale, &time, &is_exact); scale += 3)
        if (time >= EARLIEST_GUESS)
            return time <= INT64_MAX ? (int64_t)time : TIME_UNKNOWN;
    return TIME_UNKNOWN;
}

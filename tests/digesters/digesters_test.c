#include "digesters/digester.h"
#include "tests/support/scratch.h"

#define NOW (1797724800 * SECOND) /* 2026-12-20T00:00Z */

Test(level, is_found_in_keys_and_headers_but_not_in_running_text) {
    static const char *const cases[][2] = {
        { "level=warn msg=x", "warn" },
        { "ts=1 lvl=\"DEBUG\"", "debug" },
        { "a b severity=critical", "error" },
        { "{\"msg\":\"ERROR\",\"level\":\"info\"}", "info" },
        { "{\"a\":{\"level\":\"error\"}}", "" },
        { "{\"severity\": \"NOTICE\"}", "info" },
        { "{\"level\":50,\"msg\":\"x\"}", "error" },
        { "{\"level\":10}", "trace" },
        { "{\"level\":3}", "" },
        { "<3>disk", "error" },
        { "<190>x", "info" },
        { "ERROR disk", "error" },
        { "[warn] slow", "warn" },
        { "E1219 08:14:07.123456 1 a.go:1] x", "error" },
        { "I20261219 08:14:07.1 x", "info" },
        { "2026-12-19 08:14:07,123 FATAL [main] a.B: x", "error" },
        { "2026-12-19 08:14:07 [main] WARN  a.B - x", "warn" },
        { "2026/12/19 08:14:07 [emerg] 1#1: bind() failed", "error" },
        { "[Sat Dec 19 08:14:07.1 2026] [core:notice] [pid 1] x", "info" },
        { "WARNING:root:low", "warn" },
        { "2026-12-19 08:14:07,123 - app - DEBUG - x", "debug" },
        { "2026-12-19 08:14:07 worker INFO up", "info" },
        { "2026-12-19T08:14:07.123Z\tinfo\tmain.go:1\tan error", "info" },
        { "2026-12-19 08:14:07.123 UTC [12] LOG:  ready", "info" },
        { "2026-12-19 08:14:07.123 UTC [12] u@db ERROR:  syntax", "error" },
        { "03-17 16:13:38.811  1702  2395 V Tag: error", "trace" },
        { "W/Tag( 123): x", "warn" },
        { "[2026-12-19 08:14:07] production.ERROR: x", "error" },
        { "[08:14:07 INF] up", "info" },
        { "\x1b[31mERROR\x1b[0m x", "error" },
        { "panic: runtime error", "error" },
        { "SEVERE: x", "error" },
        { "[2026-12-19 08:00:00,123: ERROR/ForkPoolWorker-1] x", "error" },
        { "2026-12-19  8:00:00 0 [Note] x", "info" },
        { "fail: Shop.Cart[0]", "error" },
        { "{\"level\":400,\"level_name\":\"ERROR\"}", "error" },
        { "{\"level\":\"dpanic\"}", "error" },
        { "[verbose] x", "trace" },
        { "Dec 19 08:14:07 web app[1]: error: x", "error" },
        { "2026-12-19 08:14:07 INFO set level=debug", "info" },
        { "08:14:07 handled {\"level\":\"warn\"}", "warn" },
        { "no error found", "" },
        { "Error handling is enabled", "" },
        { "2026-12-19 08:14:07 no ERROR found", "" },
        { "the last run said ERROR", "" },
        { "2026-12-19 08:14:07 request ended with error: none", "" },
        { "msg=\"level=error\" a=1", "" },
        { "10.0.0.1 - - [19/Dec/2026:08:14:07 +0000] \"GET /ERROR?level=error HTTP/1.1\" 200", "" },
        { "battery_level=error", "" },
        { "/var/log/ERROR.log rotated", "" },
        { "level=loud", "" },
        { "", "" },
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct record record = { .message = span_of(cases[i][0]) };
        digest_level(&record, &(struct digest_context){ 0 });
        cr_expect_str_eq(level_name(record.level), cases[i][1], "%s gave \"%s\"", cases[i][0],
                         level_name(record.level));
        /* What is remembered of the line before must not change the answer. */
        for (size_t before = 0; before < COUNT_OF(cases); before++) {
            struct digest_context context = { 0 };
            struct record again = { .message = record.message };
            digest_level(&(struct record){ .message = span_of(cases[before][0]) }, &context);
            digest_level(&again, &context);
            if (again.level != record.level)
                cr_assert_fail("%s after %s", cases[i][0], cases[before][0]);
        }
    }
}

Test(level, an_attribute_beats_the_text_and_the_input_beats_both) {
    SCOPED_BUFFER struct buffer attrs = { 0 };
    attrs_append_string(&attrs, SPAN("Severity"), SPAN("warning"));
    struct record record = { .message = SPAN("ERROR at 2024-01-15T10:30:45Z"),
                             .attrs = buffer_span(&attrs),
                             .source_time = 5 };
    digest_record(&record, &(struct digest_context){ 0 });
    cr_assert(record.level == LEVEL_WARN && record.source_time == 5);
    record.level = LEVEL_TRACE;
    digest_record(&record, &(struct digest_context){ 0 });
    cr_assert_eq(record.level, LEVEL_TRACE);
}

static void check_times(const char *const (*cases)[2], size_t count, const char *zone_name, const char *format) {
    struct zone *zone = zone_load(zone_name);
    struct digest_context context = { .time = { zone, NOW }, .time_format = format };
    for (size_t i = 0; i < count; i++) {
        struct record record = { .message = span_of(cases[i][0]), .source_time = TIME_UNKNOWN };
        SCOPED_BUFFER struct buffer found = { 0 };
        digest_timestamp(&record, &context);
        if (record.source_time != TIME_UNKNOWN)
            civil_append_instant(&found, record.source_time, -1);
        cr_expect_str_eq(buffer_string(&found), cases[i][1], "%s gave \"%s\"", cases[i][0], found.data);
    }
    zone_free(zone);
}

Test(timestamp, every_form) {
    static const char *const cases[][2] = {
        { "2024-01-15T10:30:45.123Z x", "2024-01-15T10:30:45.123Z" },
        { "at 2024-01-15 10:30:45.123456-0800", "2024-01-15T18:30:45.123456Z" },
        { "2024-01-15T10:30:45.1234567891+05:30", "2024-01-15T05:00:45.123456789Z" },
        { "Jan  5 15:04:02 host", "2026-01-05T15:04:02Z" },
        { "a - - [02/Jan/2006:15:04:05 -0700] \"GET", "2006-01-02T22:04:05Z" },
        { "\x1b[1;32m2024-01-15 10:30:45.5\x1b[0m | x", "2024-01-15T10:30:45.5Z" },
        { "I1219 08:00:00.123456 1 x.go:1] expires 2027-03-01 10:00:00", "2026-12-19T08:00:00.123456Z" },
        { "E20241219 08:00:00.5 1 x.cc:1] y", "2024-12-19T08:00:00.5Z" },
        { "03-07 16:13:38.811  1702  2395 D Tag: x", "2026-03-07T16:13:38.811Z" },
        { "03-07 16:13:38.811 W/Tag( 12): x", "2026-03-07T16:13:38.811Z" },
        { "03-07 16:13:38.811 started", "" },
        { "2024-01-15 10:30:45.123 +03 [1] LOG:  x", "2024-01-15T07:30:45.123Z" },
        { "{\"ts\":1.7053146451234e+09}", "2024-01-15T10:30:45.1234Z" },
        { "2024/01/15 10:30:45 x", "2024-01-15T10:30:45Z" },
        { "Fri Feb 13 17:49:50 2026", "2026-02-13T17:49:50Z" },
        { "[Sun Dec 04 04:47:44.25 2005]", "2005-12-04T04:47:44.25Z" },
        { "2015-10-18 18:01:47,978 INFO", "2015-10-18T18:01:47.978Z" },
        { "2024-01-15 10:30:45,10.0.0.1", "2024-01-15T10:30:45Z" },
        { "Mon, 02 Jan 2006 15:04:05 GMT", "2006-01-02T15:04:05Z" },
        { "Jan 5, 2024 3:04:02 PM a", "2024-01-05T15:04:02Z" },
        { "2024-01-15 10:30:45 CET [1]", "2024-01-15T09:30:45Z" },
        { "2024-01-15 10:30:45 -12 items", "2024-01-15T10:30:45Z" },
        { "{\"ts\":1705314645.5}", "2024-01-15T10:30:45.5Z" },
        { "{\"time\": 1705314645123}", "2024-01-15T10:30:45.123Z" },
        { "timestamp=1705314645123456789", "2024-01-15T10:30:45.123456789Z" },
        { "{\"@timestamp\":\"1705314645123456\"}", "2024-01-15T10:30:45.123456Z" },
        { "Jan  5 15:04:02 then 2024-01-15T10:30:45Z", "2026-01-05T15:04:02Z" },
        { "ts=1705314645 due=2030-01-01T00:00:00Z", "2024-01-15T10:30:45Z" },
        { "2024-13-45 10:30:45 then 2024-01-15 10:30:45", "2024-01-15T10:30:45Z" },
        { "Dec 20 23:59:59", "2026-12-20T23:59:59Z" },
        { "Dec 21 00:00:01", "2025-12-21T00:00:01Z" },
        { "Feb 29 07:07:07", "2024-02-29T07:07:07Z" },
        { "01/02/2024 10:30:45", "" },
        { "17/06/09 20:10:40 INFO", "" },
        { "id=1705314645", "" },
        { "requests=1705314645", "" },
        { "2023-02-29 10:30:45", "" },
        { "2024-01-15 25:30:45", "" },
        { "9999-01-15 10:30:45", "" },
        { "took 10:30:45", "" },
    };
    check_times(cases, COUNT_OF(cases), "UTC", NULL);
}

Test(timestamp, a_time_without_a_zone_is_in_the_inputs) {
    static const char *const cases[][2] = {
        { "2024-01-15 10:30:45", "2024-01-15T09:30:45Z" },  { "2024-07-15 10:30:45", "2024-07-15T08:30:45Z" },
        { "2024-10-27 02:30:00", "2024-10-27T00:30:00Z" },  { "2024-10-27 03:00:00", "2024-10-27T02:00:00Z" },
        { "2024-07-15T10:30:45Z", "2024-07-15T10:30:45Z" },
    };
    check_times(cases, COUNT_OF(cases), "Europe/Berlin", NULL);
    check_times(cases, 1, "+01:00", NULL);
    setenv("TZ", "Europe/Berlin", 1);
    check_times(cases, COUNT_OF(cases), NULL, NULL);
    cr_assert_null(zone_load("Europe/Nowhere"));
}

Test(timestamp, a_named_format_settles_an_ambiguous_date) {
    static const char *const cases[][2] = {
        { "x [01/02/24 10:30:45.5] y", "2024-02-01T10:30:45.5Z" },
        { "2024-01-15T10:30:45Z", "2024-01-15T10:30:45Z" },
        { "01/13/24 10:30:45.5", "" },
    };
    check_times(cases, COUNT_OF(cases), "UTC", "%d/%m/%y %T.%f");
    check_times((const char *const[][2]){ { "081109 203615 148 INFO", "2008-11-09T20:36:15Z" } }, 1, "UTC",
                "%y%m%d %H%M%S");
}

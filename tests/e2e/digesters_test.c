/* The configured digesters, and `logyard digest`. */
#include "tests/support/rig.h"
#include "tests/support/sockets.h"

Test(digesters, run_in_order_for_one_input_and_then_for_all) {
    struct rig *rig =
        rig_start("inputs:\n" OTLP_INPUT "  net:\n    type: syslog\n    tcp: " ANY_PORT "\n    digesters:\n"
                  "    - {type: regex, pattern: 'for (?<user>\\S+)(?: from (?<address>\\S+))?'}\n"
                  "    - {type: regex, field: User, pattern: '@(?<domain>.+)'}\n"
                  "digesters:\n- {type: drop, filter: user=probe OR level=debug}\n"
                  "stores: {known: {filter: domain=*}, rest: {filter: +}}");
    tcp_send(rig_port(rig, "tcp"),
             "<14>login for ann@a.example from 10.0.0.1\n<14>login for probe\n<15>noise\n<14>login for bo\n");
    cr_assert_eq(
        http_post(rig_port(rig, "http"), "/v1/logs", JSON_HEADER, otlp_json("login for probe\nDEBUG x")).status, 200);
    cr_assert_eq(http_post(rig_port(rig, "http"), "/v1/logs", JSON_HEADER, otlp_json("DEBUG all of it")).status, 200);
    rig_await(rig, "", 3);
    cr_assert_eq(rig_count(rig, "store=known domain=a.example address=10.0.0.1"), 1);
    cr_assert_eq(rig_count(rig, "store=rest user=bo NOT address=*"), 1);
    cr_assert_eq(rig_counter(rig, "inputs/net/filtered") + rig_counter(rig, "inputs/otel/filtered"), 4);
    rig_stop(rig);
}

Test(digesters, redact_keeps_a_secret_off_the_disk) {
    struct rig *rig =
        rig_start("inputs:\n" SYSLOG_INPUT OTLP_INPUT "digesters:\n- {type: regex, pattern: 'card (?<card>\\d+)'}\n"
                  "- {type: redact, pattern: '\\b4\\d{15}\\b', replacement: '#'}\n- {type: redact, pattern: "
                  "'password=\"?\\K[^\\s\"]+'}\n"
                  "- {type: redact, pattern: '(z+)+[!y]'}");
    tcp_send(rig_port(rig, "tcp"),
             "<14>1 - h a - - [x password=\"hunter2\"] card 4111111111111111 password=hunter2 ok\n");
    rig_await(rig, "", 1);
    cr_assert_eq(http_post(rig_port(rig, "http"), "/v1/logs", JSON_HEADER,
                           SPAN("{\"resourceLogs\":[{\"resource\":{\"attributes\":[{\"key\":\"password\",\"value\":{"
                                "\"stringValue\":\"hunter2\"}}]},"
                                "\"scopeLogs\":[{\"logRecords\":[{\"attributes\":[{\"key\":\"n\",\"value\":{"
                                "\"intValue\":\"4111111111111111\"}}]}]}]}]}"))
                     .status,
                 200);
    /* Small frames are not compressed, so a secret would show. */
    must("grep -rq REDACTED data/stores && ! grep -rq -e hunter2 -e 4111111111111111 data");
    must("echo password=hunter2 | logyard import -c data.yaml -");
    tcp_send(rig_port(rig, "tcp"), text("%s too hard\n", repeated("z", 60)));
    json_t *records = rig_await_json(rig, "", 4);
    cr_assert_str_eq(at(records, "0/raw"), "<14>1 - h a - - [x password=\"[REDACTED]\"] card # password=[REDACTED] ok");
    cr_assert_str_eq(text("%s %s %s %s %s", at(records, "0/attrs/card"), at(records, "1/attrs/n"),
                          at(records, "1/attrs/password"), at(records, "2/message"), at(records, "3/message")),
                     "# # [REDACTED] password=[REDACTED] [REDACTED]");
    rig_stop(rig);
}

Test(digesters, redact_finds_a_field_in_every_notation) {
    static const char *const cases[][2] = {
        { "a DB_Password=x1 b", "a DB_Password=# b" },
        { "password=\"two \\\"words\" token: 'x y' z", "password=\"#\" token: '#' z" },
        { "{\"a\":[{\"password\": \"x\"}],\"token\":[1,2],\"u\":1}",
          "{\"a\":[{\"password\": \"#\"}],\"token\":\"#\",\"u\":1}" },
        { "{\"m\":\"password=\\\"a b\\\" {\\\"token\\\":\\\"c\\\"}\"}",
          "{\"m\":\"password=\\\"#\\\" {\\\"token\\\":\\\"#\\\"}\"}" },
        { "GET /?token=x&a=1 token: Bearer abc", "GET /?token=#&a=1 token: Bearer #" },
        { "the password is wrong", "the password is wrong" },
    };
    rig_configure("data", "digesters: [{type: regex, pattern: 'pw (?<my_password>.*)'}, {type: redact, fields: "
                          "[password, token], replacement: '#'}]");
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        write_file("line", cases[i][0]);
        cr_assert_str_eq(at(parse_json(must("logyard digest -c data.yaml -o json <line")), "message"), cases[i][1]);
    }
    cr_assert_str_eq(
        at(parse_json(must("echo pw two words | logyard digest -c data.yaml -o json")), "fields/my_password"), "#");
}

Test(digesters, redact_masks_the_members_of_an_object_that_an_input_has_flattened) {
    struct rig *rig = rig_start("api: {listen: " ANY_PORT "}\ndigesters: [{type: redact, fields: cookie}]");
    cr_assert_eq(http_post(rig_port(rig, "api:"), "/insert/jsonline?ignore_fields=noise", JSON_HEADER,
                           SPAN("{\"_msg\":\"with\",\"cookie\":{\"sid\":\"hunter2\"},\"n\":1}\n"
                                "{\"noise\":1,\"cookie\":{\"sid\":\"hunter2\",\"ids\":[\"hunter2\"]},\"n\":1}\n"))
                     .status,
                 200);
    rig_await(rig, "n=1 cookie.sid=\"[REDACTED]\"", 2);
    must("! grep -rq hunter2 data");
    rig_stop(rig);
}

Test(digesters, a_wrong_one_is_named_with_its_line) {
    static const char *const cases[][2] = {
        { "{type: drop}", "expected a list" },
        { "[{type: redcat}]", "redact" },
        { "[{type: regex, pattern: a}]", "no named group" },
        { "[{type: redact, pattern: 'a('}]", "missing closing parenthesis" },
        { "[{type: drop}]", "needs a `filter:`" },
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct outcome outcome = rig_command(rig_configure("data", text("digesters: %s", cases[i][0])), "check");
        cr_assert_eq(outcome.code, 2);
        assert_contains(outcome.err, "data.yaml:2: digesters: ");
        assert_contains(outcome.err, cases[i][1]);
    }
}

Test(digest, shows_what_would_be_stored_and_stores_nothing) {
    rig_configure("data",
                  "inputs:\n" SYSLOG_INPUT TAIL_INPUT(
                      "paths: a.log, multiline: auto, timezone: \"+01:00\"") "digesters: [{type: drop, filter: "
                                                                             "noise}]\nstores: {errors: {filter: "
                                                                             "level=error}, slow: {filter: took>5}}");
    write_file("lines", "2026-12-19 09:00:00 ERROR \x1b[2J took=7\n  more\nnoise\n{\"a\":{\"b\":1}}\n");
    cr_assert_str_eq(must("logyard digest -c data.yaml --input app <lines | grep -v 'field   [fi]'"),
                     "2026-12-19 09:00:00 ERROR \\x1b[2J took=7\\n  more\n  level   error\n  time    "
                     "2026-12-19T08:00:00Z\n  field   took=7\n  stores  errors, slow\n"
                     "noise\n  level   unknown\n  time    unknown\n  stores  none: it is dropped\n"
                     "{\"a\":{\"b\":1}}\n  level   unknown\n  time    unknown\n  field   a.b=1\n  stores  none: no "
                     "filter takes it\n");
    json_t *shown = parse_json(must("echo '<11>db[1]: x' | logyard digest -c data.yaml --input net -o json"));
    cr_assert_str_eq(text("%s %s %s", at(shown, "message"), at(shown, "fields/app"), at(shown, "stores")),
                     "x db [\"errors\"]");
    cr_assert_eq(shell("logyard digest -c data.yaml --input nett </dev/null").code, 2);
    must("test ! -e data");
}

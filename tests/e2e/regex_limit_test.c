/* A regular expression that would run for hours, in each place that takes one. */
#include <unistd.h>

#include "tests/support/rig.h"
#include "tests/support/sockets.h"

#define SLOW "y*y*[zq]"
#define API "api: {listen: " ANY_PORT "}\n"

static const char *hard_line(void) {
    return text("one %s\n", repeated("y", 100000));
}

static void import_lines(const char *lines) {
    write_file("lines", lines);
    must("logyard import -c data.yaml lines");
}

Test(regex_limit, a_query_ends_and_names_the_regex_as_the_cause) {
    struct rig *rig = rig_start(API);
    import_lines(text("%sone z\n", hard_line()));
    struct outcome outcome = rig_command(rig, "query -o raw 'one /" SLOW "/'");
    cr_assert_str_eq(outcome.out, "one z\n");
    assert_contains(outcome.err, "a regular expression reached its limit");
    const struct api_reply replies[] = {
        rig_ask(rig, "/api/v1/query?format=csv", "one /" SLOW "/"),
        /* A later notice must not be taken for the cause. */
        rig_ask(rig, "/api/v1/query?format=csv", "| where /" SLOW "/ | stats sum(message)"),
        rig_ask(rig, "/select/logsql/query", "* | stats count() if (~\"" SLOW "\")"),
        rig_ask(rig, "/select/logsql/field_values?field=file&limit=1", "~\"" SLOW "\""),
    };
    for (size_t i = 0; i < COUNT_OF(replies); i++) {
        cr_assert_eq(replies[i].status, 400, "%zu: %s", i, replies[i].body);
        assert_contains(replies[i].body, "would not be exact: a regular expression");
        cr_assert_null(strstr(replies[i].body, "query_memory"));
    }
    rig_stop(rig);
}

/* Each query would take five minutes, at the limit for each record. */
Test(regex_limit, a_query_outlasts_neither_its_timeout_nor_its_client_nor_the_agent) {
    struct rig *rig = rig_start("api: {listen: " ANY_PORT ", max_queries: 1, query_timeout: 1h}");
    import_lines(repeated(text("%s\n", repeated("y", 3000)), 3000));
    static const char *const queries[] = { "/" SLOW "/", "| where /" SLOW "/", "| sort time | where /" SLOW "/" };
    for (size_t i = 0; i < COUNT_OF(queries); i++)
        assert_contains(rig_ask(rig, "/api/v1/query?timeout=300ms", queries[i]).body, "ran out of time");
    const char *request = "GET /api/v1/query?query=/y*y*%5Bzq%5D/ HTTP/1.1\r\nHost: localhost\r\n\r\n";
    int client = tcp_connect(rig_port(rig, "api:"));
    send_text(client, request);
    rig_await_counter(rig, "api/queries", 4);
    close(client);
    cr_assert_eq(rig_ask(rig, "/api/v1/query?timeout=50s", "| stats count").status, 200);
    send_text(tcp_connect(rig_port(rig, "api:")), request);
    rig_await_counter(rig, "api/queries", 6);
    rig_stop(rig);
}

Test(regex_limit, routing_and_digesters_give_up_and_lose_no_record) {
    struct rig *rig = rig_start("inputs:\n" SYSLOG_INPUT "digesters:\n- {type: drop, filter: 'one NOT /" SLOW "/'}\n"
                                "- {type: regex, pattern: '(?<tail>" SLOW ")'}\n"
                                "stores: {slow: {filter: '/" SLOW "/'}}");
    tcp_send(rig_port(rig, "tcp"), text("%stwo yq\n", hard_line()));
    rig_await(rig, "store=slow", 2);
    cr_assert_eq(rig_count(rig, "tail=yq"), 1);
    cr_assert_eq(rig_counter(rig, "inputs/net/regex_limited"), 3);
    assert_contains(rig_log(rig), "input net: the regular expression of a store or digester reached its limit");
    rig_stop(rig);
}

Test(regex_limit, redact_masks_what_it_had_no_time_for) {
    struct rig *rig = rig_start("inputs:\n" SYSLOG_INPUT "digesters: [{type: redact, pattern: '" SLOW "|hunter2'}]");
    tcp_send(rig_port(rig, "tcp"),
             text("<14>1 - web app - - - a hunter2 b %s hunter2\n<14>next hunter2 line\n", repeated("y", 100000)));
    json_t *records = rig_await_json(rig, "", 2);
    cr_assert_str_eq(text("%s|%s|%s", at(records, "0/message"), at(records, "0/attrs/host"), at(records, "1/message")),
                     "a [REDACTED][REDACTED]|web|next [REDACTED] line");
    rig_stop(rig);
}

Test(regex_limit, a_multiline_pattern_that_gives_up_starts_a_record) {
    write_file("app.log", text("z first\n%s more\n", hard_line()));
    struct rig *rig =
        rig_start("inputs:\n" TAIL_INPUT("paths: app.log, multiline_timeout: 10ms, multiline: '" SLOW "'"));
    cr_assert_str_eq(at(rig_await_json(rig, "", 2), "0/message"), "z first");
    cr_assert_gt(rig_counter(rig, "inputs/app/regex_limited"), 0);
    rig_stop(rig);
}

Test(regex_limit, an_output_goes_on_after_its_filter_gives_up) {
    struct rig *rig = rig_start("inputs: {}\noutputs: {copy: {type: file, path: out.log, filter: '/" SLOW "/'}}");
    import_lines(text("%stwo yq\n", hard_line()));
    AWAIT(strstr(read_file("out.log").data, "two yq"), "the second line was not sent");
    cr_assert_eq(rig_counter(rig, "outputs/copy/filter_limited"), 1);
    rig_stop(rig);
}

/* At the limit for each record, routing this one request would take five minutes. */
Test(regex_limit, a_batch_of_slow_records_does_not_hold_up_the_stop) {
    struct rig *rig = rig_start("inputs:\n" OTLP_INPUT "stores: {slow: {filter: '/" SLOW "/'}, rest: {filter: +}}");
    struct span body = otlp_json(repeated(text("%s\n", repeated("y", 3000)), 3000));
    int client = tcp_connect(rig_port(rig, "http"));
    send_text(client, http_head("/v1/logs", JSON_HEADER, body.size));
    send_bytes(client, body);
    AWAIT(*must("cat /proc/%d/timers", rig->pid), "no regex has begun");
    rig_stop(rig);
    cr_assert_eq(rig_count(rig, "store=rest"), 3000);
}

/* The records make one block, and the filter reaches its limit on each. */
Test(regex_limit, an_outputs_filter_does_not_outlast_the_agent) {
    struct rig *rig = rig_configure("data", "outputs: {copy: {type: file, path: copy.log, start: beginning, "
                                            "filter: '/" SLOW "/', stop_timeout: 100ms}}");
    import_lines(repeated(text("%s\n", repeated("y", 20000)), 50));
    rig_restart(rig);
    AWAIT(rig_counter(rig, "outputs/copy/filter_limited"), "the filter does not give up");
    rig_stop(rig);
    cr_assert_lt(rig_counter(rig, "outputs/copy/filter_limited"), 50);
}

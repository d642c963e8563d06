#include "core/base/file.h"
#include "core/net/protocol/protobuf.h"
#include "tests/support/rig.h"
#include "tests/support/sockets.h"

#define RICH_JSON                                                                                                     \
    "{\"resourceLogs\":[{\"scopeLogs\":[{\"logRecords\":[{\"timeUnixNano\":\"1797667200123456789\","                  \
    "\"severityNumber\":17,\"unknown\":[1],"                                                                          \
    "\"severityText\":\"Bad\",\"traceId\":\"5B8EFFF798038103D269B633813FC60C\",\"spanId\":\"eee19b7ec3c1b174\","      \
    "\"body\":{\"stringValue\":\"a\\u0000b\"},"                                                                       \
    "\"attributes\":[{\"key\":\"i\",\"value\":{\"intValue\":\"-9007199254740993\"}},{\"key\":\"d\",\"value\":{"       \
    "\"doubleValue\":2}},"                                                                                            \
    "{\"key\":\"t\",\"value\":{\"boolValue\":true}},{\"key\":\"b\",\"value\":{\"bytesValue\":\"_w\"}},{\"key\":"      \
    "\"none\",\"value\":{}},"                                                                                         \
    "{\"key\":\"n\",\"value\":{\"doubleValue\":\"NaN\"}},{\"key\":\"m\",\"value\":{\"kvlistValue\":{\"values\":[{"    \
    "\"key\":\"l\",\"value\":"                                                                                        \
    "{\"arrayValue\":{\"values\":[{\"intValue\":1e2},{\"stringValue\":\"x\"}]}}}]}}}]},"                              \
    "{\"observedTimeUnixNano\":1797667201000000000,\"traceId\":\"\",\"body\":{\"kvlistValue\":{\"values\":[{\"key\":" \
    "\"level\",\"value\":{\"stringValue\":\"warn\"}}]}}}],"                                                           \
    "\"scope\":{\"name\":\"lib\",\"attributes\":[{\"key\":\"s\",\"value\":{\"intValue\":1}}]}}],"                     \
    "\"resource\":{\"attributes\":[{\"key\":\"service.name\",\"value\":{\"stringValue\":\"cart\"}},{\"key\":\"t\","   \
    "\"value\":{\"boolValue\":false}}]}}]}"

static struct span wrapped(uint64_t number, struct span inner) {
    SCOPED_BUFFER struct buffer outer = { 0 };
    protobuf_put_bytes(&outer, number, inner);
    return (struct span){ text_of(buffer_span(&outer)), outer.size };
}

static struct span request_with_body(struct span any_value) {
    return wrapped(1, wrapped(2, wrapped(2, wrapped(5, any_value))));
}

Test(otlp, values_keep_their_type_and_place) {
    struct rig *rig = rig_start("inputs:\n" OTLP_INPUT);
    struct reply reply = http_post(rig_port(rig, "http"), "/v1/logs",
                                   "Content-Type: application/json; charset=utf-8\r\n", SPAN(RICH_JSON));
    cr_assert(reply.status == 200 && span_equal(reply.body, SPAN("{}")), "%s", reply.body.data);
    rig_kill(rig); /* It has answered, so the records must be safe already. */
    json_t *records = rig_await_json(rig, "app=cart", 2);
    cr_assert_str_eq(
        at(records, "0/attrs"),
        "{\"b\":\"/w==\",\"d\":2.0,\"i\":-9007199254740993,\"input\":\"otel\",\"m\":{\"l\":[100,\"x\"]},\"n\":\"NaN\","
        "\"none\":null,\"s\":1,\"service.name\":\"cart\",\"span_id\":\"eee19b7ec3c1b174\",\"t\":true,"
        "\"trace_id\":\"5b8efff798038103d269b633813fc60c\"}");
    cr_assert_str_eq(at(records, "0/resource"), "{\"service.name\":\"cart\",\"t\":false}");
    cr_assert_str_eq(at(records, "0/scope"), "{\"name\":\"lib\",\"attrs\":{\"s\":1}}");
    cr_assert_str_eq(text("%s %s", at(records, "0/level"), at(records, "0/source_time")),
                     "error 2026-12-19T08:00:00.123456789Z");
    cr_assert_eq(json_string_length(json_object_get(json_array_get(records, 0), "message")), 3);
    cr_assert_str_eq(text("%s %s %s", at(records, "1/level"), at(records, "1/source_time"), at(records, "1/message")),
                     "warn 2026-12-19T08:00:01Z {\"level\":\"warn\"}");
    cr_assert_eq(rig_count(rig, "m.l=x d>1.5 trace_id=5B8EFFF798038103D269B633813FC60C"), 1);
}

Test(otlp, its_own_fields_can_be_asked_for_and_an_event_shows_its_name) {
    struct rig *rig =
        rig_start("inputs:\n" OTLP_INPUT "stores: {fatal: {filter: severity_text=fatal}, rest: {filter: +}}");
    struct reply reply = http_post(
        rig_port(rig, "http"), "/v1/logs", "Content-Type: application/json\r\n",
        SPAN("{\"resourceLogs\":[{\"scopeLogs\":[{\"scope\":{\"name\":\"auth\",\"version\":\"2\"},\"logRecords\":["
             "{\"eventName\":\"user.locked\",\"severityText\":\"FATAL\",\"severityNumber\":21},"
             "{\"eventName\":\"own\",\"body\":{\"stringValue\":\"event_name=text\"}},"
             "{\"eventName\":\"hidden\",\"body\":{\"stringValue\":\"third\"},"
             "\"attributes\":[{\"key\":\"event_name\",\"value\":{\"stringValue\":\"attribute\"}}]}]}]}]}"));
    cr_assert_eq(reply.status, 200);
    cr_assert_str_eq(rig_query(rig, "raw", "store=fatal"), "user.locked\n");
    assert_contains(rig_query(rig, "text", "event_name=user.* scope.name=auth severity_number>20"), "user.locked");
    cr_assert_str_eq(rig_query(rig, "raw", "scope.version=2 | fields event_name"), "user.locked\nown\nattribute\n");
    cr_assert_eq(rig_count(rig, "message.event_name=text"), 1);
    cr_assert_eq(rig_count(rig, "*=auth"), 3);
    const char *names = rig_query(rig, "raw", "| field_names");
    assert_contains(names, "scope.name\t3\n");
    assert_contains(names, "severity_text\t1\n");
    rig_stop(rig);
}

Test(otlp, both_encodings_plain_packed_and_chunked) {
    struct rig *rig = rig_start("inputs:\n" OTLP_INPUT);
    write_bytes("json", otlp_json("hello\n"));
    write_bytes("x-protobuf", request_with_body(wrapped(1, SPAN("hello"))));
    const char *answers =
        must("for type in json x-protobuf; do gzip -k $type; for chunked in '' chunked; do for gzip in '' gzip; do "
             "curl -s --http2 -w ' %%{http_code} %%{content_type}\n' -H \"Content-Type: application/$type\" -H "
             "\"Content-Encoding: $gzip\" "
             "-H 'Expect: 100-continue' -H \"Transfer-Encoding: $chunked\" --data-binary @$type${gzip:+.gz} "
             "127.0.0.1:%d/v1/logs; "
             "done; done; done",
             rig_port(rig, "http"));
    assert_same_text(
        answers, text("%s%s", repeated("{} 200 application/json\n", 4), repeated(" 200 application/x-protobuf\n", 4)));
    assert_same_text(rig_query(rig, "raw", ""), repeated("hello\n", 8));
    rig_stop(rig);
}

Test(otlp, one_connection_serves_pipelined_requests_in_order_past_a_bad_one) {
    struct rig *rig = rig_start("inputs:\n" OTLP_INPUT);
    SCOPED_FD int fd = tcp_connect(rig_port(rig, "http"));
    const char *bodies[] = { otlp_json("one").data, "{", "", otlp_json("two").data }, *all = "";
    for (size_t i = 0; i < COUNT_OF(bodies); i++)
        all = text("%s%s%s", all, http_head("/v1/logs", JSON_HEADER, strlen(bodies[i])), bodies[i]);
    send_text(fd, all);
    for (size_t i = 0; i < COUNT_OF(bodies); i++)
        cr_assert_eq(http_receive(fd).status, i == 1 ? 400 : 200);
    cr_assert_str_eq(rig_query(rig, "raw", ""), "one\ntwo\n");
    rig_stop(rig);
}

Test(otlp, errors_have_the_right_status_and_say_why) {
    struct rig *rig = rig_start("max_request_size: 1MiB\ninputs:\n" OTLP_INPUT);
    int port = rig_port(rig, "http");
    must("head -c 50000000 /dev/zero | gzip >bomb");
    const struct {
        const char *path, *headers;
        struct span body;
        int status;
        const char *says;
    } cases[] = {
        { "/v1/logs", PROTOBUF_HEADER, SPAN(""), 200, "" },
        { "/v1/logs", PROTOBUF_HEADER, SPAN("\x0a\x7fxx"), 400, "\x08\x03\x12" },
        { "/v1/logs", PROTOBUF_HEADER, wrapped(1, wrapped(2, wrapped(2, SPAN("\x0a\x01x")))), 400,
          "a LogRecord is malformed" },
        { "/v1/logs", JSON_HEADER, SPAN("{\"resourceLogs\":[}"), 400,
          "{\"code\":3,\"message\":\"the body is not valid JSON" },
        { "/v1/logs", JSON_HEADER, SPAN("{\"resource_logs\":[]}"), 400, "lowerCamelCase" },
        { "/v1/logs", JSON_HEADER, span_of(text("%s%s", repeated("[", 161), repeated("]", 161))), 400,
          "nested too deep: more than 160" },
        { "/v1/logs", JSON_HEADER "Content-Encoding: gzip\r\n", SPAN("{}"), 400, "gzip" },
        { "/v1/logs", JSON_HEADER "Content-Encoding: gzip\r\n", read_file("bomb"), 413, "max_request_size" },
        { "/v1/logs", JSON_HEADER, span_of(repeated(" ", 5 * MIB)), 413, "max_request_size" },
        { "/v1/logs", JSON_HEADER "Content-Encoding: br\r\n", SPAN("{}"), 415, "gzip" },
        { "/v1/logs", "Content-Type: text/plain\r\n", SPAN("{}"), 415, "application/x-protobuf" },
        { "/v1/traces", JSON_HEADER, SPAN("{}"), 404, "/v1/logs" },
        { "/v1/logs", text("X: %s\r\n", repeated("x", 200000)), SPAN(""), 431, "headers" },
        { "/v1/logs", "no colon\r\n", SPAN(""), 400, "not HTTP/1.1" },
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct reply reply = http_post(port, cases[i].path, cases[i].headers, cases[i].body);
        cr_assert_eq(reply.status, cases[i].status, "case %zu: %s", i, reply.head);
        assert_contains(reply.body.data, cases[i].says);
    }
    assert_contains(must("curl -si 127.0.0.1:%d/v1/logs", port), "405 Method Not Allowed");
    cr_assert_eq(rig_count(rig, ""), 0);
    cr_assert_geq(rig_counter(rig, "inputs/otel/rejected"), 10);
    rig_stop(rig);
}

Test(otlp, the_node_sdk_in_both_encodings) {
    struct rig *rig =
        rig_start("inputs:\n" OTLP_INPUT "stores: {errors: {filter: app=shop level=error}, rest: {filter: +}}");
    must("for exporter in proto http; do node $CLIENTS/otel.js $exporter http://127.0.0.1:%d/v1/logs; done",
         rig_port(rig, "http"));
    json_t *errors = rig_await_json(rig, "store=errors", 2);
    for (size_t i = 0; i < 2; i++) {
        const json_t *record = json_array_get(errors, i);
        cr_assert_str_eq(at(record, "message"), i ? "payment failed via http" : "payment failed via proto");
        cr_assert_str_eq(text("%s %s %s %s", at(record, "attrs/amount"), at(record, "attrs/items"),
                              at(record, "scope/name"), at(record, "attrs/span_id")),
                         "12.5 [1,2] checkout eee19b7ec3c1b174");
    }
    cr_assert_eq(rig_count(rig, "store=rest order n<1000"), 2000);
    rig_stop(rig);
}

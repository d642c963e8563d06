/* The OTLP output, as decoders that share nothing with logyard see it. */
#include "core/base/clock.h"
#include "core/base/memory.h"
#include "tests/support/mock.h"

#define PROTOC(action) \
    "protoc -I$CLIENTS --" action "=opentelemetry.proto.collector.logs.v1.Request $CLIENTS/logs.proto"

static int start_node(const char *program, const char *arguments) {
    int port = free_port();
    spawn("exec node $CLIENTS/%s %d %s", program, port, arguments);
    AWAIT(is_listening(port), "%s does not start", program);
    return port;
}

/* On one line. It fails on a string that is not UTF-8. */
static const char *decoded(struct span request) {
    write_bytes("request.bin", request);
    return must(PROTOC("decode") " <request.bin >request.txt; tr -s ' \\n' ' ' <request.txt");
}

Test(otlp_output, what_came_in_goes_out_equal_over_two_hops) {
    struct mock mock = mock_new();
    mock_listen(&mock);
    must(PROTOC("encode") " <" SOURCE_DIR "/tests/outputs/every_field.txtpb >sent.bin");
    struct rig *central = rig_configure(
        "central", text("inputs: {in: {type: otlp, grpc: " ANY_PORT "}}\noutputs:\n"
                        "  http: {type: otlp, record_id: false, compression: gzip, " MOCK_URL
                        "}\n  grpc: {type: otlp, record_id: false, protocol: grpc, compression: gzip, " MOCK_URL "}\n",
                        mock.port, start_node("grpc_receiver.js", "")));
    rig_restart(central);
    struct rig *rig = rig_start(text("inputs:\n" OTLP_INPUT
                                     "outputs: {out: {type: otlp, record_id: false, protocol: grpc, " MOCK_URL "}}",
                                     rig_port(central, "grpc")));
    cr_assert_eq(http_post(rig_port(rig, "http"), "/v1/logs", PROTOBUF_HEADER, read_file("sent.bin")).status, 200);
    mock_serve(&mock, 200);
    assert_contains(mock.head, "POST /v1/logs ");
    assert_same_text(decoded(mock.body), decoded(read_file("sent.bin")));
    rig_await_counter(central, "outputs/grpc/sent", 11);
    assert_same_text(decoded(read_file("grpc.0.bin")), decoded(read_file("sent.bin")));
    rig_stop(rig);
    rig_stop(central);
}

Test(otlp_output, json_goes_out_as_protobuf_with_its_first_id_and_without_what_was_redacted) {
    struct mock mock = mock_new();
    mock_listen(&mock);
    struct rig *rig =
        rig_start(text("digesters: [{type: redact, fields: password}]\ninputs: {in: {type: otlp, http: " ANY_PORT
                       ", attrs: {env: prod}}}\n"
                       "outputs: {out: {type: otlp, " MOCK_URL "}}",
                       mock.port));
    const char *secret =
        "{\"arrayValue\":{\"values\":[{\"stringValue\":\"password=hunter2\"},{\"bytesValue\":\"_w\"}]}}";
    http_post(rig_port(rig, "http"), "/v1/logs", JSON_HEADER,
              span_of(text(
                  "{\"resourceLogs\":[{\"scopeLogs\":[{\"logRecords\":[{\"traceId\":"
                  "\"30313233343536373839616263646566\",\"body\":%1$s,\"attributes\":[{\"key\":\"a\",\"value\":%1$s}]},"
                  "{\"attributes\":[{\"key\":\"log.record.uid\",\"value\":{\"stringValue\":\"first\"}}]}]}]}]}",
                  secret)));
    mock_serve(&mock, 200);
    const char *request = decoded(mock.body);
    assert_contains(request, "resource { attributes { key: \"env\" value { string_value: \"prod\" } } }");
    assert_contains(request, "trace_id: \"0123456789abcdef\"");
    assert_contains(request, at(rig_await_json(rig, "", 2), "0/ref"));
    cr_assert_eq(count_of(request, "log.record.uid"), 2);
    cr_assert_eq(count_of(request, "REDACTED"), 2);
    cr_assert_null(strstr(request, "hunter2"));
}

Test(otlp_output, other_records_follow_the_conventions_and_bad_bytes_spoil_nothing) {
    struct mock mock = mock_new();
    write_file("app.log", text("%s\xff\xfe broken\n%s", numbered("WARN ", 1, 50), numbered("WARN ", 51, 99)));
    struct rig *rig =
        rig_configure("data", text("inputs:\n" TAIL_INPUT("paths: app.log, attrs: {env: prod}") SYSLOG_INPUT
                                   "api: {listen: " ANY_PORT "}\n"
                                   "outputs: {out: {type: otlp, batch: {max_records: 102, max_age: 1h}, " MOCK_URL "}}",
                                   mock.port));
    mock_listen(&mock);
    rig_restart(rig);
    tcp_send(rig_port(rig, "tcp"), "<186>1 2026-12-19T08:00:00Z web-01 db 77 ID4 [a@1 b=\"1\" b=\"\xff\"] disk full\n");
    http_post(rig_port(rig, "api:"), "/loki/api/v1/push", JSON_HEADER,
              SPAN("{\"streams\":[{\"values\":[[\"1\",\"x\",{\"k\xff\":\"v\",\"span_id\":\"3031323334353637\",\"host\":"
                   "\"a\",\"host.name\":\"b\"}]]}]}"));
    mock_serve(&mock, 200);
    const char *request = decoded(mock.body);
    const char *const expected[] = {
        "body { bytes_value: \"\\377\\376 broken\" }",
        "severity_number: 13 severity_text: \"warn\" body { string_value: \"WARN 99\" }",
        "key: \"env\" value { string_value: \"prod\" }",
        text("key: \"log.file.path\" value { string_value: \"%s/app.log\" }", scratch_dir()),
        text("key: \"host.name\" value { string_value: \"%s\" } } } scope_logs", must("uname -n | tr -d '\\n'")),
        "resource { attributes { key: \"service.name\" value { string_value: \"db\" } }",
        "key: \"host.name\" value { string_value: \"web-01\" }",
        "time_unix_nano: 1797667200000000000 severity_number: 18 severity_text: \"crit\" body {",
        "key: \"a@1.b\" value { array_value { values { string_value: \"1\" } values { bytes_value: \"\\377\" } } }",
        "key: \"syslog.procid\" value { string_value: \"77\" }",
        "key: \"k\\357\\277\\275\"",
        "span_id: \"01234567\"",
        "key: \"host\" value { string_value: \"a\" }",
    };
    for (size_t i = 0; i < COUNT_OF(expected); i++)
        cr_assert(strstr(request, expected[i]), "%s is missing", expected[i]);
    cr_assert_eq(count_of(request, "log.record.uid"), 102);
}

static struct rig *start_grpc(int port, const char *settings) {
    must("logyard import --data data app.log");
    return rig_start(text("outputs: {out: {type: otlp, protocol: grpc, start: beginning, retry: {min_delay: 10ms, "
                          "max_delay: 20ms}, " MOCK_URL ", %s}}",
                          port, settings));
}

Test(grpc_output, reads_each_status) {
    write_file("app.log", "one\ntwo\npartial\nlast\n");
    struct rig *rig = start_grpc(start_node("grpc_receiver.js", "14 3 0 3 3 16 8:700"), "batch: {max_records: 1}");
    rig_await_counter(rig, "outputs/out/sent", 2);
    cr_assert_str_eq(must("cut -d' ' -f2- grpc.calls"),
                     "14 one\n3 one\n0 two\n3 one\n3 one\n16 partial\n8 partial\n0 partial\n0 last\n");
    cr_assert_geq(strtol(must("awk 'NR == 7 { asked = $1 } NR == 8 { print $1 - asked }' grpc.calls"), NULL, 10), 699);
    cr_assert_eq(rig_counter(rig, "outputs/out/refused"), 2);
    assert_contains(rig_log(rig), "gRPC status 3: as scripted");
    assert_contains(rig_log(rig), "too old");
    rig_stop(rig);
}

Test(grpc_output, waits_for_a_server_that_is_short_of_memory) {
    write_file("app.log", numbered("line ", 1, 100));
    struct rig *rig = start_grpc(start_node("grpc_receiver.js", repeated("8 ", 30)), "");
    rig_await_counter(rig, "outputs/out/sent", 100);
    must("sort -n -k2 grpc.txt | cmp - app.log");
    assert_contains(rig_log(rig), "cannot send to grpc");
    /* Each wait is at least 5 ms, and no more than a batch and a probe go between two waits. */
    cr_assert_geq(strtol(must("awk 'NR == 1 { first = $1 } NR == 31 { print $1 - first }' grpc.calls"), NULL, 10), 70);
}

Test(grpc_output, halves_what_the_server_finds_too_large) {
    const char *lines = numbered(repeated("k", 1000), 1, 8000);
    write_file("app.log", lines);
    struct rig *rig = start_grpc(start_node("grpc_receiver.js", ""), "batch: {max_size: 16MiB}");
    rig_await_counter(rig, "outputs/out/sent", 8000);
    assert_same_text(read_file("grpc.txt").data, lines);
    cr_assert_gt(rig_counter(rig, "outputs/out/halved"), 0);
    rig_stop(rig);
}

Test(grpc_output, takes_no_bare_200_for_success_and_names_a_wrong_port) {
    write_file("app.log", "one\n");
    struct rig *rig = start_grpc(start_node("http2_mock.js", ""), "");
    rig_await_counter(rig, "outputs/out/sent", 1);
    assert_contains(rig_log(rig), "HTTP 200 without a gRPC status");
    rig_stop(rig);
    struct rig *central = rig_configure("central", "inputs:\n" OTLP_INPUT);
    rig_restart(central);
    rig_await_trouble(start_grpc(rig_port(central, "http"), ""), "out", "speaks HTTP/1");
}

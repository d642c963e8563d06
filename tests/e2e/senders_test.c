/* RELP, unix sockets, gRPC, Loki, JSON lines and Fluent Forward. A kill after the acknowledgement must lose nothing. */
#include <signal.h>

#include "core/base/file.h"
#include "tests/support/rig.h"
#include "tests/support/sockets.h"

#define NEVER_SYNCS "sync_interval: 1h\n"
#define RELP_INPUT "inputs: {net: {type: syslog, relp: " ANY_PORT "}}\n"
#define GRPC_INPUT "inputs: {otel: {type: otlp, grpc: " ANY_PORT "}}\n"
#define FORWARD_INPUT "inputs: {fluent: {type: forward, tcp: " ANY_PORT "}}\n"
#define API "api: {listen: " ANY_PORT "}\n"

Test(relp, from_rsyslog) {
    struct rig *rig = rig_start(RELP_INPUT);
    write_file("in.log", numbered("line ", 1, 3000));
    write_file("rsyslog.conf",
               text("global(workDirectory=\"%1$s\") module(load=\"imfile\") module(load=\"omrelp\")\n"
                    "input(type=\"imfile\" file=\"%1$s/in.log\" tag=\"db:\")\n"
                    "if $programname == 'db' then action(type=\"omrelp\" target=\"127.0.0.1\" port=\"%2$d\")\n",
                    scratch_dir(), rig_port(rig, "relp")));
    pid_t rsyslog = spawn_rsyslog("rsyslog.conf");
    rig_await(rig, "app=db", 3000);
    reap(rsyslog, SIGTERM);
    rig_stop(rig);
    cr_assert_eq(rig_count(rig, ""), 3000);
}

Test(relp, acknowledges_what_is_stored_and_hangs_up_on_a_framing_error) {
    struct rig *rig = rig_start(NEVER_SYNCS "max_record_size: 20\n" RELP_INPUT);
    SCOPED_FD int fd = tcp_connect(rig_port(rig, "relp"));
    send_text(
        fd,
        "1 open 14 relp_version=1\n2 syslog 7 <11>a\nb\n3 syslog 24 <11>0123456789abcdefghij\n4 jump 0\n5 syslog x");
    const char *replies = receive_until(fd, "serverclose", 1).data;
    assert_contains(
        replies,
        "relp_version=1\nrelp_software=logyard\ncommands=syslog\n2 rsp 6 200 OK\n3 rsp 6 200 OK\n4 rsp 43 500 ");
    assert_contains(rig_log(rig), "sent a malformed RELP frame");
    rig_kill(rig);
    cr_assert_str_eq(rig_query(rig, "raw", "level=error"), "<11>a\nb\n<11>0123456789abcdef\n");
}

Test(relp, names_a_sender_of_plain_syslog) {
    struct rig *rig = rig_start(RELP_INPUT);
    SCOPED_FD int fd = tcp_connect(rig_port(rig, "relp"));
    send_text(fd, "<11>plain\n");
    receive_until(fd, "serverclose", 1);
    assert_contains(rig_log(rig), "does not speak RELP");
    rig_stop(rig);
}

Test(unix_sockets, take_logger_and_python_and_outlive_a_kill) {
    struct rig *rig = rig_start("inputs: {dev: {type: syslog, unix: log, unix_stream: stream, udp: " ANY_PORT
                                ", tcp: " ANY_PORT "}}");
    rig_kill(rig);
    rig_restart(rig);
    must("logger -d -u log -t shell -p local0.err datagram && logger -T -u stream -t shell -p local0.err stream");
    must("python3 -c 'import logging.handlers, socket\n"
         "for address, kind in (\"log\", None), (\"stream\", None), ((\"127.0.0.1\", %d), None), ((\"127.0.0.1\", %d), "
         "socket.SOCK_STREAM):\n"
         "  handler = logging.handlers.SysLogHandler(address, socktype=kind)\n"
         "  for n in 1, 2: handler.emit(logging.makeLogRecord({\"msg\": \"py: one\\ntwo\" if not kind and address != "
         "\"stream\" else \"py: one\", \"levelname\": \"WARNING\"}))\n"
         "  handler.close()'",
         rig_port(rig, "udp"), rig_port(rig, "tcp"));
    rig_await(rig, "", 10);
    rig_stop(rig);
    cr_assert_eq(rig_count(rig, text("app=shell level=error facility=local0 NOT peer=* host=\"%s\"",
                                     must("printf %%s $(hostname)"))),
                 2);
    cr_assert_eq(rig_count(rig, "app=py level=warn message=one"), 4);
    cr_assert_eq(rig_count(rig, "app=py level=warn /^one\\ntwo$/"), 4);
    must("test ! -e log -a ! -e stream");
}

Test(grpc, from_the_node_sdk) {
    struct rig *rig = rig_start(NEVER_SYNCS GRPC_INPUT);
    must("node $CLIENTS/otel.js grpc http://127.0.0.1:%d", rig_port(rig, "grpc"));
    rig_kill(rig);
    json_t *errors = rig_await_json(rig, "level=error app=shop", 1);
    cr_assert_str_eq(text("%s %s %s %s", at(errors, "0/attrs/amount"), at(errors, "0/attrs/items"),
                          at(errors, "0/scope/name"), at(errors, "0/attrs/span_id")),
                     "12.5 [1,2] checkout eee19b7ec3c1b174");
    cr_assert_eq(rig_count(rig, "order n<1000"), 1000);
}

Test(grpc, answers_each_fault_with_its_status) {
    const struct {
        const char *method, *encoding;
        struct span body;
        const char *says;
    } cases[] = {
        { "Export", "identity", SPAN("\0\0\0\0\0"), "grpc-status: 0" },
        { "Import", "identity", SPAN("\0\0\0\0\0"), "grpc-status: 12" },
        { "Export", "identity", SPAN("\0\0\0\0\2\x0a\x05"), "grpc-status: 3" },
        { "Export", "identity", SPAN("\0\0\0\0\2a"), "grpc-status: 13" },
        { "Export", "identity", SPAN("\1\0\0\0\1a"), "grpc-status: 13" },
        { "Export", "lz4", SPAN("\1\0\0\0\1a"), "grpc-status: 12" },
        { "Export", "gzip", SPAN("\1\0\0\0\1a"), "not valid gzip" },
        { "Export", "identity", SPAN("\0\x7f\0\0\0"), "grpc-status: 8" },
    };
    struct rig *rig = rig_start(GRPC_INPUT);
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        write_bytes("body", cases[i].body);
        assert_contains(
            shell("curl -s -m 20 -D- -o reply --http2-prior-knowledge -H 'content-type: application/grpc' -H "
                  "'grpc-encoding: "
                  "%s' --data-binary @body 127.0.0.1:%d/opentelemetry.proto.collector.logs.v1.LogsService/%s",
                  cases[i].encoding, rig_port(rig, "grpc"), cases[i].method)
                .out,
            cases[i].says);
    }
    assert_contains(http_post(rig_port(rig, "grpc"), "/v1/logs", JSON_HEADER, SPAN("{}")).head, "404 Not Found");
    cr_assert_eq(rig_counter(rig, "inputs/otel/rejected"), COUNT_OF(cases));
    rig_stop(rig);
}

Test(loki, from_winston_in_both_encodings) {
    struct rig *rig = rig_start(NEVER_SYNCS API);
    must("for form in json protobuf; do node $CLIENTS/loki.js $form http://127.0.0.1:%d || exit; done",
         rig_port(rig, "api:"));
    rig_await(rig, "", 202);
    cr_assert_eq(rig_count(rig, "input=push app=shop level=error form in (json, protobuf) failed source_time>-1h"), 2);
    cr_assert_eq(rig_count(rig, "form=protobuf level=info n<100"), 100);
    rig_stop(rig);
}

Test(loki, keeps_metadata_and_names_each_fault) {
    static const char *const faults[][2] = {
        { "{\"streams\":[", "not valid JSON" },
        { "{}", "the array \"streams\"" },
        { "{\"streams\":[{\"values\":[\"a\"]}]}", "holds no log record: an entry is not an array" },
        { "{\"streams\":[{\"line\":\"a\"}]}", "holds no log record: a stream is not" },
    };
    struct rig *rig = rig_start(NEVER_SYNCS API);
    int port = rig_port(rig, "api:");
    for (size_t i = 0; i < COUNT_OF(faults); i++) {
        struct reply reply = http_post(port, "/loki/api/v1/push", JSON_HEADER, span_of(faults[i][0]));
        cr_assert_eq(reply.status, 400);
        assert_contains(reply.body.data, faults[i][1]);
    }
    cr_assert_eq(http_post(port, "/loki/api/v1/push", PROTOBUF_HEADER, SPAN("\xff\xff\xff\xff\x07")).status, 413);
    cr_assert_eq(http_post(port, "/loki/api/v1/push", PROTOBUF_HEADER, SPAN("no snappy")).status, 400);
    cr_assert_eq(http_post(port, "/insert/loki/api/v1/push", JSON_HEADER,
                           SPAN("{\"streams\":[{\"stream\":{\"a\":\"b\"},\"values\":[[\"1797667200123456789\","
                                "\"x\\ny\",{\"k\":\"v\"}]]}]}"))
                     .status,
                 204);
    rig_kill(rig);
    json_t *records = rig_await_json(rig, "", 1);
    cr_assert_str_eq(text("%s %s %s", at(records, "0/message"), at(records, "0/source_time"), at(records, "0/attrs")),
                     "x\ny 2026-12-19T08:00:00.123456789Z {\"a\":\"b\",\"input\":\"push\",\"k\":\"v\"}");
}

Test(json_lines, by_curl) {
    struct rig *rig = rig_start(NEVER_SYNCS API);
    int port = rig_port(rig, "api:");
    write_file(
        "lines",
        "{\"log\":{\"text\":\"one\",\"n\":1},\"@t\":1797667200123,\"level\":\"warn\",\"secret\":1,\"list\":[1]}\r\n\n"
        "not JSON\n{\"_msg\":\"three\",\"@t\":\"soon\"}\n{\"other\":4,\"secret\":1}");
    must("gzip <lines | curl -sf -H 'Content-Encoding: gzip' -H 'VL-Ignore-Fields: secret' --data-binary @- "
         "'127.0.0.1:%d/insert/jsonline?_msg_field=none,log.text&_time_field=%%40t&extra_fields=env%%3Dprod'",
         port);
    cr_assert_eq(http_post(port, "/insert/jsonline", "", SPAN("[1]\nnothing\n")).status, 400);
    cr_assert_eq(rig_counter(rig, "inputs/push/unparsed"), 1);
    rig_kill(rig);
    cr_assert_str_eq(rig_query(rig, "raw", "env=prod"), "one\nnot JSON\nthree\n{\"other\":4}\n");
    json_t *records = rig_await_json(rig, "", 4);
    cr_assert_str_eq(text("%s %s %s %s %s %s", at(records, "0/source_time"), at(records, "0/level"),
                          at(records, "0/attrs/log.n"), at(records, "0/attrs/list"), at(records, "0/attrs/secret"),
                          at(records, "2/attrs/@t")),
                     "2026-12-19T08:00:00.123Z warn 1 [1] (absent) soon");
}

Test(forward, in_all_four_modes) {
    static const char *const modes[] = { "Message", "Forward", "PackedForward", "CompressedPackedForward" };
    struct rig *rig = rig_start(NEVER_SYNCS FORWARD_INPUT);
    for (size_t i = 0; i < COUNT_OF(modes); i++)
        must("node $CLIENTS/fluent.js %s %d", modes[i], rig_port(rig, "tcp"));
    rig_kill(rig);
    for (size_t i = 0; i < COUNT_OF(modes); i++)
        assert_same_text(rig_query(rig, "raw", text("tag=shop.%s level=warn user.id<50", modes[i])),
                         numbered("order ", 0, 49));
    cr_assert_str_eq(at(rig_await_json(rig, "", 200), "0/source_time"), "2026-12-19T08:00:00.123456789Z");
}

Test(forward, a_malformed_message_does_not_cost_its_neighbours) {
    struct rig *rig = rig_start(FORWARD_INPUT);
    SCOPED_FD int fd = tcp_connect(rig_port(rig, "tcp"));
    send_bytes(fd, SPAN("\x93\xa1t\x01\x81\xa3log\xa2\xffz"
                        "\xc0"
                        "\x92\xa1t\x01"
                        "\x93\xa1t\x01\x81\xa1k"));
    rig_await(rig, "", 1);
    send_bytes(fd, SPAN("\x07"
                        "\x92\xa1t\xdd\xff\xff\xff\xff"));
    receive_until(fd, "never", 1);
    cr_assert_str_eq(rig_await(rig, "", 2), "\xffz\n{\"k\":7}\n");
    cr_assert_eq(rig_counter(rig, "inputs/fluent/rejected"), 2);
    assert_contains(rig_log(rig), "it has no record");
    rig_stop(rig);
}

Test(forward, a_sender_without_acks_waits_out_a_full_queue) {
    struct rig *rig = rig_start("memory_limit: 1MiB\n" FORWARD_INPUT);
    tcp_send(rig_port(rig, "tcp"), repeated("\x93\xa1t\x01\x81\xa3log\xb4some twenty letters.", 50000));
    rig_await(rig, "twenty", 50000);
    rig_stop(rig);
}

/* The syslog output, against rsyslog. */
#include <signal.h>

#include "tests/support/mock.h"

#define FORGERIES "text\\n<0>1 - evil evil - - - forged\\r\\n12 <0>forged\\u0000<0>forged"

/* It writes out.log, with a line for each message. */
static pid_t start_rsyslog(int port, const char *inputs, const char *layout) {
    write_file(
        "rsyslog.conf",
        text("global(workDirectory=\"%1$s\" net.enableDNS=\"off\" defaultNetstreamDriverCAFile=\"%1$s/client.pem\"\n"
             "defaultNetstreamDriverCertFile=\"%1$s/server.pem\" defaultNetstreamDriverKeyFile=\"%1$s/server.key\")\n"
             "template(name=\"line\" type=\"string\" string=\"%2$s\\n\")\n"
             "ruleset(name=\"main\") { action(type=\"omfile\" file=\"%1$s/out.log\" template=\"line\") }\n"
             "%3$s address=\"127.0.0.1\" port=\"%4$d\" ruleset=\"main\")\n",
             scratch_dir(), layout, inputs, port));
    return spawn_rsyslog("rsyslog.conf");
}

#define TCP "module(load=\"imtcp\") input(type=\"imtcp\""
#define UDP "module(load=\"imudp\") input(type=\"imudp\" rcvbufSize=\"4m\""
#define RELP "module(load=\"imrelp\") input(type=\"imrelp\""
#define TLS                                                                     \
    "module(load=\"imtcp\" streamDriver.name=\"ossl\" streamDriver.mode=\"1\" " \
    "streamDriver.authMode=\"x509/certvalid\") input(type=\"imtcp\""

static const char *await_lines(size_t count) {
    AWAIT(count_of(read_file("out.log").data, "\n") >= count, "rsyslog has %zu lines; it said:\n%s\nand the agent:\n%s",
          count_of(read_file("out.log").data, "\n"), read_file("rsyslog.err").data, read_file("data.err").data);
    return read_file("out.log").data;
}

/* The records wait for rsyslog to come up. Whatever the last of them holds, it stays one message from its own host. */
static void relay(const char *input, const char *protocol, const char *settings, const char *reason) {
    int port = free_port();
    make_certificates();
    write_file("app.log", numbered("line ", 1, 200));
    struct rig *rig = rig_start(text(TAILING "api: {listen: " ANY_PORT
                                             "}\noutputs: {out: {type: syslog, %s: \"127.0.0.1:%d\", " HASTY ", %s}}",
                                     protocol, port, settings));
    rig_await(rig, "", 200);
    http_post(
        rig_port(rig, "api:"), "/insert/jsonline", "",
        SPAN("{\"_msg\":\"" FORGERIES "\",\"host\":\"a b\\n<0>\",\"app\":\"x: y\",\"k\\\"] [\":\"\\\"] [forged\\n\"}"));
    rig_await_trouble(rig, "out", reason);
    pid_t rsyslog = start_rsyslog(port, input, "%syslogseverity% %app-name% %msg:::drop-last-lf%");
    const char *lines = await_lines(201), *space = strstr(settings, "3164") ? " " : "";
    cr_assert_eq(count_of(lines, "\n"), 201);
    cr_assert(span_starts_with(span_of(lines), span_of(numbered(text("5 app.log %sline ", space), 1, 200))), "%.300s",
              lines);
    assert_contains(lines,
                    text("\n5 x__y %stext#012<0>1 - evil evil - - - forged#015#01212 <0>forged#000<0>forged\n", space));
    rig_await_counter(rig, "outputs/out/sent", 201);
    rig_stop(rig);
    reap(rsyslog, SIGTERM);
}

Test(syslog_output, tcp) {
    relay(TCP, "tcp", "", "Connection refused");
}

Test(syslog_output, tcp_counted_in_the_old_format) {
    relay(TCP, "tcp", "framing: counted, format: rfc3164", "Connection refused");
}

Test(syslog_output, udp) {
    relay(UDP, "udp", "", "nothing listens");
}

Test(syslog_output, relp) {
    relay(RELP, "relp", "", "Connection refused");
}

Test(syslog_output, tls_with_a_client_certificate) {
    relay(TLS, "tcp", "tls: {ca: server.pem, cert: client.pem, key: client.key}", "Connection refused");
}

Test(syslog_output, keeps_the_header_of_what_came_as_syslog) {
    int port = free_port();
    start_rsyslog(port, TCP,
                  "%pri% %timereported:::date-rfc3339% %hostname% %app-name% %procid% %msgid% %structured-data% %msg%");
    struct rig *rig = rig_start(
        text("inputs: {net: {type: syslog, tcp: " ANY_PORT
             ", attrs: {env: \"a]\\\"b\"}}}\noutputs: {out: {type: syslog, tcp: \"127.0.0.1:%d\", " HASTY "}}",
             port));
    tcp_send(rig_port(rig, "tcp"),
             "<186>1 2026-12-19T10:00:00.25+02:00 web-01 db 77 ID4 [a@1 b=\"c\\]\"] disk full\n<38>1 "
             "2026-12-19T08:00:01Z web-02 - - - [logyard@32473 ref=\"first\"] relayed\n");
    cr_assert_str_eq(await_lines(2),
                     text("186 2026-12-19T10:00:00.25+02:00 web-01 db 77 ID4 [a@1 b=\"c\\]\"][logyard@32473 ref=\"%s\" "
                          "env=\"a\\]\\\"b\"] disk full\n"
                          "38 2026-12-19T08:00:01Z web-02 - - - [logyard@32473 ref=\"first\"] relayed\n",
                          at(rig_await_json(rig, "", 2), "0/ref")));
}

Test(syslog_output, raw_is_the_payload_and_cannot_pose_as_a_count_or_outgrow_the_limit) {
    int port = free_port();
    start_rsyslog(port, TCP, "%rawmsg%");
    struct rig *rig = rig_start(
        text("inputs:\n" SYSLOG_INPUT
             "outputs: {out: {type: syslog, tcp: \"127.0.0.1:%d\", format: raw, max_message_size: 1KiB, " HASTY "}}",
             port));
    tcp_send(rig_port(rig, "tcp"),
             text("<13>Oct  1 22:14:15 box su: as it came\n2026-12-19 starts with a digit\n%s\nlast\n",
                  repeated("é", 5000)));
    cr_assert_str_eq(await_lines(4),
                     text("<13>Oct  1 22:14:15 box su: as it came\n 2026-12-19 starts with a digit\n%s\nlast\n",
                          repeated("é", 512)));
    cr_assert_eq(rig_counter(rig, "outputs/out/shortened"), 1);
}

#define LONG_AMONG_SHORT text("one\n%s\ntwo\n%s\nthree\n", repeated("x", 70000), repeated("y", 210000))

static void assert_long_lines_are_cut(int port, const char *settings) {
    write_file("app.log", LONG_AMONG_SHORT);
    struct rig *rig =
        rig_start(text(TAILING "outputs: {out: {type: syslog, tcp: \"127.0.0.1:%d\", " HASTY ", %s}}", port, settings));
    rig_await_counter(rig, "outputs/out/sent", 5);
    await_lines(5);
    cr_assert_str_eq(must("awk '{ print substr($0, 1, 5), int(length($0) / 1000) }' out.log"),
                     "one 0\nxxxxx 65\ntwo 0\nyyyyy 65\nthree 0\n");
    cr_assert_eq(rig_counter(rig, "outputs/out/shortened"), 2);
}

Test(long_syslog_lines, do_not_make_rsyslog_lose_its_counted_frames) {
    int port = free_port();
    make_certificates();
    start_rsyslog(port, "global(maxMessageSize=\"128k\") " TCP, "%msg%");
    assert_long_lines_are_cut(port, "framing: counted");
}

static int start_syslog_ng(const char *driver, const char *options) {
    int port = free_port();
    make_certificates();
    write_file("syslog-ng.conf", text("@version: 3.38\noptions { use-dns(no); };\n"
                                      "log { source { %s(ip(127.0.0.1) port(%d) %s); };\n"
                                      "destination { file(\"%s/out.log\" template(\"$MSG\\n\")); }; };\n",
                                      driver, port, options, scratch_dir()));
    spawn("LD_LIBRARY_PATH=$PEERS/usr/lib/syslog-ng exec syslog-ng -F -e --no-caps -f $PWD/syslog-ng.conf -R "
          "$PWD/ng.state "
          "-p $PWD/ng.pid -c $PWD/ng.control --module-path $(echo $PEERS/usr/lib/syslog-ng/3.*) 2>syslog-ng.err");
    AWAIT(is_listening(port), "syslog-ng does not start:\n%s", read_file("syslog-ng.err").data);
    return port;
}

Test(long_syslog_lines, do_not_make_syslog_ng_hang_up_over_tls) {
    int port = start_syslog_ng("syslog", text("transport(tls) tls(key-file(\"%1$s/server.key\") "
                                              "cert-file(\"%1$s/server.pem\") peer-verify(optional-untrusted))",
                                              scratch_dir()));
    assert_long_lines_are_cut(port, "tls: {ca: server.pem}");
}

Test(long_syslog_lines, are_not_split_by_syslog_ng_over_tcp) {
    assert_long_lines_are_cut(start_syslog_ng("network", "flags(syslog-protocol)"), "framing: lines");
}

Test(long_syslog_lines, go_whole_if_the_limit_is_raised) {
    struct mock mock = mock_listening();
    write_file("app.log", LONG_AMONG_SHORT);
    rig_start(text(TAILING "outputs: {out: {type: syslog, tcp: \"127.0.0.1:%d\", format: raw, max_message_size: 1MiB}}",
                   mock.port));
    assert_same_text(receive_until(mock_accept(&mock), "three\n", 1).data, LONG_AMONG_SHORT);
}

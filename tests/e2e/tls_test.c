/* TLS and tokens, on every kind of listener. */
#include <signal.h>

#include "tests/support/rig.h"
#include "tests/support/sockets.h"

#define SERVER_FILES "cert: server.pem, key: server.key"

Test(tls, rsyslog_with_a_client_certificate) {
    make_certificates();
    struct rig *rig =
        rig_start("inputs: {net: {type: syslog, tcp: " ANY_PORT ", tls: {" SERVER_FILES ", client_ca: client.pem}}}");
    int port = rig_port(rig, "tls");
    tcp_send(port, "<14>not encrypted\n");
    AWAIT(strstr(rig_log(rig), "Check that it uses TLS"), "it does not say what is wrong");
    shell("for own in '' '-cert stranger.pem -key stranger.key'; do echo '<14>refused' | openssl s_client -quiet $own "
          "-connect 127.0.0.1:%d; done",
          port);
    write_file("in.log", numbered("line ", 1, 5000));
    write_file(
        "rsyslog.conf",
        text("global(workDirectory=\"%1$s\" defaultNetstreamDriverCAFile=\"%1$s/server.pem\"\n"
             "defaultNetstreamDriverCertFile=\"%1$s/client.pem\" defaultNetstreamDriverKeyFile=\"%1$s/client.key\")\n"
             "module(load=\"imfile\") input(type=\"imfile\" file=\"%1$s/in.log\" tag=\"db:\")\n"
             "if $programname == 'db' then action(type=\"omfwd\" target=\"127.0.0.1\" port=\"%2$d\" protocol=\"tcp\"\n"
             "tcp_framing=\"octet-counted\" streamDriver=\"ossl\" streamDriverMode=\"1\" "
             "streamDriverAuthMode=\"x509/certvalid\")\n",
             scratch_dir(), port));
    pid_t rsyslog = spawn_rsyslog("rsyslog.conf");
    rig_await(rig, "app=db", 5000);
    reap(rsyslog, SIGTERM);
    rig_stop(rig);
    cr_assert_eq(rig_count(rig, ""), 5000);
}

Test(tls, a_sender_that_hangs_up_without_reading_loses_nothing) {
    make_certificates();
    struct rig *rig = rig_start("inputs: {net: {type: syslog, tcp: " ANY_PORT ", tls: {" SERVER_FILES "}}}");
    write_file("lines", numbered("line ", 1, 100000));
    must("python3 -c 'import socket, ssl\nwith "
         "ssl.create_default_context(cafile=\"server.pem\").wrap_socket(socket.create_connection((\"127.0.0.1\", %d)), "
         "server_hostname=\"localhost\") as peer: peer.sendall(open(\"lines\", \"rb\").read())'",
         rig_port(rig, "tls"));
    assert_same_text(rig_await(rig, "", 100000), numbered("line ", 1, 100000));
    AWAIT(rig_counter(rig, "inputs/net/tls_cuts") == 1, "it is not counted");
    /* One that says goodbye waits for the same from the agent. */
    must("python3 -c 'import socket, ssl\npeer = "
         "ssl.create_default_context(cafile=\"server.pem\").wrap_socket(socket.create_connection((\"127.0.0.1\", %d)), "
         "server_hostname=\"localhost\")\npeer.sendall(b\"polite\"); peer.unwrap()'",
         rig_port(rig, "tls"));
    rig_await(rig, "polite", 1);
    rig_stop(rig);
    cr_assert_eq(rig_counter(rig, "inputs/net/tls_cuts"), 1);
}

Test(tls, and_a_token_guard_every_http_listener) {
    make_certificates();
    struct rig *rig = rig_start("api: {listen: " ANY_PORT ", token: s3cret, tls: {" SERVER_FILES "}}\n"
                                "inputs: {otel: {type: otlp, http: " ANY_PORT ", grpc: " ANY_PORT
                                ", token: s3cret, tls: {" SERVER_FILES "}}}");
    write_bytes("body", otlp_json("by curl"));
    const char *urls[] = { text("%d/v1/logs", rig_port(rig, "https")), text("%d/otlp/v1/logs", rig_port(rig, "api:")) };
    static const char *const credentials[] = { "", "Bearer s3cre", "Bearer s3crets3cret", "Basic s3cret",
                                               "bearer s3cret" };
    for (size_t url = 0; url < COUNT_OF(urls); url++)
        for (size_t i = 0; i < COUNT_OF(credentials); i++)
            assert_contains(
                must("curl -si --cacert server.pem -H 'Authorization: %s' --json @body https://127.0.0.1:%s",
                     credentials[i], urls[url]),
                i + 1 < COUNT_OF(credentials) ? "WWW-Authenticate: Bearer" : "200 OK");
    cr_assert_str_eq(must("curl -s --cacert server.pem https://127.0.0.1:%d/health", rig_port(rig, "api:")), "OK\n");
    setenv("OTEL_EXPORTER_OTLP_CERTIFICATE", "server.pem", 1);
    const char *export = text("node $CLIENTS/otel.js grpc https://localhost:%d", rig_port(rig, "grpc"));
    shell("%s", export);
    cr_assert_eq(rig_count(rig, ""), 2);
    must("OTEL_EXPORTER_OTLP_HEADERS='authorization=Bearer%%20s3cret' %s", export);
    cr_assert_eq(rig_count(rig, ""), 2 + 1001);
    cr_assert_null(strstr(text("%s%s", rig_log(rig), rig_command(rig, "status -o json").out), "s3cret"));
    rig_stop(rig);
}

Test(tls, a_wrong_file_is_named) {
    make_certificates();
    static const char *const cases[][2] = {
        { "cert: server.pem", "tls needs both files" },
        { "cert: none.pem, key: server.key", "tls.cert: cannot read none.pem: No such file" },
        { "cert: server.pem, key: client.key", "tls.key: cannot use client.key" },
        { SERVER_FILES ", client_ca: client.key", "tls.client_ca: cannot use client.key" },
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct outcome outcome = rig_command(
            rig_configure("data", text("inputs: {net: {type: forward, tcp: " ANY_PORT ", tls: {%s}}}", cases[i][0])),
            i % 2 ? "run" : "check");
        cr_assert_neq(outcome.code, 0);
        assert_contains(outcome.err, cases[i][1]);
    }
}

/* TLS, proxies and credentials of outputs. */
#include "tests/support/mock.h"

#define GUARDED "tls: {cert: server.pem, key: server.key, client_ca: client.pem}"
#define IDENTITY "cert: client.pem, key: client.key"

static const char *const routes[] = { "http", "grpc", "tcp", "relp" };

static struct rig *start_central(void) {
    make_certificates();
    write_file("token", "s3cret-token\n");
    struct rig *central =
        rig_configure("central", "inputs:\n  otel: {type: otlp, http: " ANY_PORT ", grpc: " ANY_PORT
                                 ", token: s3cret-token, " GUARDED "}\n"
                                 "  net: {type: syslog, tcp: " ANY_PORT ", relp: " ANY_PORT ", " GUARDED "}\n");
    rig_restart(central);
    write_file("app.log", "hello\n");
    return central;
}

static struct rig *start_routes(const struct rig *central, const char *host, const char *settings) {
    return rig_start(text(
        TAILING "outputs:\n  http: {type: otlp, url: \"https://%1$s:%3$d\", token_file: token, %2$s}\n"
                "  grpc: {type: otlp, protocol: grpc, url: \"https://%1$s:%4$d\", token_file: token, %2$s}\n"
                "  tcp: {type: syslog, tcp: \"%1$s:%5$d\", %2$s}\n  relp: {type: syslog, relp: \"%1$s:%6$d\", %2$s}\n",
        host, text(HASTY ", %s", settings), rig_port(central, "https"), rig_port(central, "grpc"),
        rig_port(central, "tls"), rig_port(central, "relp+tls")));
}

static void assert_all_wait(struct rig *rig, const char *reason) {
    for (size_t i = 0; i < COUNT_OF(routes); i++)
        rig_await_trouble(rig, routes[i], reason);
    rig_stop(rig);
}

static void assert_all_send(struct rig *rig, const struct rig *central, size_t total) {
    for (size_t i = 0; i < COUNT_OF(routes); i++)
        rig_await_counter(rig, text("outputs/%s/sent", routes[i]), 1);
    rig_stop(rig);
    cr_assert_eq(count_of(rig_await(central, "hello", total), "\n"), total);
}

Test(output_tls, verifies_by_default_and_sends_a_client_certificate) {
    struct rig *central = start_central();
    assert_all_wait(start_routes(central, "localhost", "tls: true"), "self-signed certificate");
    assert_all_wait(start_routes(central, "localhost", "tls: {ca: stranger.pem}"), "self-signed certificate");
    assert_all_wait(start_routes(central, "127.0.0.1", "tls: {ca: server.pem}"), "");
    cr_assert_eq(rig_count(central, ""), 0);
    assert_all_send(start_routes(central, "localhost", "tls: {ca: server.pem, " IDENTITY "}"), central, 4);
    append_file("app.log", "hello\n");
    assert_all_send(start_routes(central, "127.0.0.1", "tls: {verify: false, " IDENTITY "}"), central, 8);
}

Test(output_tls, checks_the_name) {
    struct rig *central = start_central();
    rig_stop(central);
    must("openssl req -x509 -key server.key -subj /CN=elsewhere -addext subjectAltName=DNS:elsewhere -out server.pem");
    rig_restart(central);
    assert_all_wait(start_routes(central, "localhost", "tls: {ca: server.pem, " IDENTITY "}"), "match");
    assert_all_wait(start_routes(central, "127.0.0.1", "tls: {ca: server.pem, " IDENTITY "}"), "match");
}

Test(output_proxy, carries_every_protocol) {
    struct rig *central = start_central();
    int port = free_port();
    write_file("proxy.conf",
               text("Listen 127.0.0.1\nPort %d\nTimeout 60\nBasicAuth me pass-word\nLogLevel Connect\n", port));
    spawn("exec tinyproxy -d -c proxy.conf >proxy.log 2>&1");
    AWAIT(is_listening(port), "the proxy does not start:\n%s", read_file("proxy.log").data);
    const char *tls = "tls: {ca: server.pem, " IDENTITY "}";
    assert_all_wait(start_routes(central, "127.0.0.1", text("%s, proxy: \"http://127.0.0.1:%d\"", tls, port)), "407");
    assert_all_send(
        start_routes(central, "127.0.0.1", text("%s, proxy: \"http://me:pass%%2Dword@127.0.0.1:%d\"", tls, port)),
        central, 4);
    append_file("app.log", "hello\n");
    rig_await_trouble(rig_start(text(TAILING "outputs: {http: {type: otlp, " MOCK_URL
                                             ", proxy: \"http://me:pass-word@127.0.0.1:%d\"}}",
                                     free_port(), port)),
                      "http", "HTTP 500");
}

Test(output_tls, a_sender_without_it_or_at_the_wrong_port_waits) {
    struct rig *central = start_central(),
               *plain = rig_configure("plain", "inputs: {in: {type: otlp, grpc: " ANY_PORT "}}");
    rig_restart(plain);
    struct rig *rig = rig_start(
        text(TAILING "outputs: {tcp: {type: syslog, tcp: \"127.0.0.1:%d\"}, http: {type: otlp, " MOCK_URL "}}",
             rig_port(central, "tls"), rig_port(plain, "grpc")));
    rig_await_trouble(rig, "tcp", "tls: true");
    rig_await_trouble(rig, "http", "for gRPC");
    cr_assert_eq(rig_counter(rig, "outputs/tcp/sent"), 0);
}

Test(output_secrets, a_wrong_token_loses_nothing_and_its_file_is_read_again) {
    struct rig *central = start_central();
    write_file("token", "wrong-token\n");
    struct rig *rig = start_routes(central, "localhost", "tls: {ca: server.pem, " IDENTITY "}");
    rig_await_trouble(rig, "http", "HTTP 401 (check the credentials)");
    rig_await_trouble(rig, "grpc", "gRPC status 16 (check the credentials)");
    write_file("token", "s3cret-token\n");
    assert_all_send(rig, central, 4);
}

Test(output_secrets, are_sent_and_never_shown_even_if_the_destination_quotes_them) {
    struct mock mock = mock_new();
    mock_listen(&mock);
    setenv("API_KEY", "s3cret-key", 1);
    write_file("other", "s3cret-file\n");
    write_file("app.log", "hello\n");
    struct rig *rig = rig_start(
        text(TAILING
             "outputs: {out: {type: http, url: \"http://me:s3cret%%21@127.0.0.1:%d/s3cret-hook?a=b&sig=s3cret-sig\", "
             "headers: {X-Key: \"${API_KEY}\"}, header_files: {X-Other: other}, stop_timeout: 0}}",
             mock.port));
    mock_take(&mock);
    cr_assert(strstr(mock.head, "POST /s3cret-hook?a=b&sig=s3cret-sig ") &&
                  strstr(mock.head, "authorization: Basic bWU6czNjcmV0IQ==\r\n") &&
                  strstr(mock.head, "x-key: s3cret-key\r\n") && strstr(mock.head, "x-other: s3cret-file\r\n"),
              "%s", mock.head);
    mock_answer(&mock, 403, "", span_of(text("\x1b[2Js3cret! %s", mock.head)));
    rig_await_trouble(rig, "out", "x-key: ***");
    const char *shown = text("%s%s%s%s", rig_log(rig), rig_command(rig, "status").out,
                             rig_command(rig, "status -o json").out, rig_command(rig, "check").out);
    cr_assert(!strstr(shown, "s3cret") && !strstr(shown, "bWU6") && !strchr(shown, 0x1b), "%s", shown);
    rig_stop(rig);
}

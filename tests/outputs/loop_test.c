/* Outputs that lead back to their own agent. */
#include "tests/support/mock.h"

#define SYSLOG_ON "inputs: {net: {type: syslog, tcp: \"127.0.0.1:%d\"}}\n"
#define SYSLOG_TO "outputs: {out: {type: syslog, tcp: \"127.0.0.1:%d\", " HASTY "}}"

static void assert_stopped_at(const struct rig *rig, size_t records) {
    rig_await_counter(rig, "outputs/out/looped", 1);
    rig_await_counter(rig, "outputs/out/lag_records", 0);
    cr_assert_eq(rig_count(rig, "round"), records);
    assert_contains(rig_log(rig), "output out: there is a loop");
}

/* In `config`, every %1$d is one port. */
static void assert_own_port_is_no_loop(const char *config) {
    write_file("app.log", "round\n");
    struct rig *rig = rig_start(text(config, free_port()));
    assert_stopped_at(rig, 2);
    cr_assert_eq(rig_counter(rig, "outputs/out/sent"), 1);
}

Test(loop, of_syslog) {
    assert_own_port_is_no_loop(TAILING "  net: {type: syslog, tcp: \"127.0.0.1:%1$d\"}\n"
                                       "outputs: {out: {type: syslog, tcp: \"127.0.0.1:%1$d\"}}");
}

Test(loop, of_syslog_without_refs) {
    assert_own_port_is_no_loop(TAILING "  net: {type: syslog, udp: \"127.0.0.1:%1$d\"}\n"
                                       "outputs: {out: {type: syslog, udp: \"127.0.0.1:%1$d\", format: rfc3164}}");
}

Test(loop, of_otlp) {
    assert_own_port_is_no_loop(TAILING "  otel: {type: otlp, http: \"127.0.0.1:%1$d\"}\n"
                                       "outputs: {out: {type: otlp, url: \"http://localhost:%1$d\"}}");
}

Test(loop, of_loki) {
    assert_own_port_is_no_loop(TAILING "api: {listen: \"127.0.0.1:%1$d\"}\n"
                                       "outputs: {out: {type: loki, url: \"http://127.0.0.1:%1$d\"}}");
}

Test(loop, of_a_record_with_another_hosts_ref) {
    int port = free_port();
    struct rig *rig = rig_start(text(SYSLOG_ON SYSLOG_TO, port, port));
    tcp_send(port, "<14>1 - a - - - [logyard@32473 ref=\"01a2a76e-1725-7000-9d0f-76294985c0ca:3\"] round\n");
    assert_stopped_at(rig, 1);
    assert_contains(rig_log(rig), "by the input net");
}

Test(loop, through_a_relay_and_over_a_restart) {
    int port = free_port(), relay_port = free_port();
    struct rig *relay = rig_configure("relay", text(SYSLOG_ON SYSLOG_TO, relay_port, port));
    struct rig *rig = rig_start(text(SYSLOG_ON SYSLOG_TO, port, relay_port));
    rig_restart(relay);
    tcp_send(port, "<14>round\n");
    assert_stopped_at(rig, 2);
    rig_stop(rig);
    rig_restart(rig);
    must("logyard replay -c relay.yaml out round");
    assert_stopped_at(rig, 3);
    cr_assert_eq(rig_counter(relay, "outputs/out/looped"), 0);
}

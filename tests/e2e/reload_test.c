/* Changing the configuration of a running agent. */
#include <signal.h>
#include <unistd.h>

#include "tests/support/rig.h"
#include "tests/support/sockets.h"

Test(reload, adds_changes_and_removes_and_keeps_a_connection_through_it_all) {
    struct rig *rig = rig_start("inputs:\n" SYSLOG_INPUT OTLP_INPUT);
    int connection = tcp_connect(rig_port(rig, "tcp")), otlp = rig_port(rig, "http"), udp = rig_port(rig, "udp");
    send_text(connection, "<11>first\n<11>half of ");
    rig_await(rig, "first", 1);
    write_file("app.log", "tailed\n");
    const char *config =
        "inputs:\n  net: {type: syslog, tcp: " ANY_PORT ", relp: " ANY_PORT ", attrs: {env: new}}\n" TAIL_INPUT(
            "paths: app.log") "digesters: [{type: redact, pattern: secret}]\n"
                              "stores: {errors: {filter: level=error}, main: {filter: +}}\n"
                              "outputs: {copy: {type: file, store: errors, path: copy, format: raw}}\n"
                              "api: {listen: " ANY_PORT "}\n";
    cr_assert_str_eq(rig_reload(rig, config),
                     "reloaded: changed input net, removed input otel, added input app, changed digesters, "
                     "added api, changed store main, added store errors, added output copy\n");
    send_text(connection, "a secret\n");
    cr_assert_str_eq(rig_await(rig, "store=errors env=new", 1), "<11>half of a [REDACTED]\n");
    cr_assert_str_eq(rig_await(rig, "store=main", 2), "<11>first\ntailed\n");
    AWAIT(!strcmp(read_file("copy").data, "<11>half of a [REDACTED]\n"), "the new output sends nothing");
    cr_assert(!is_listening(otlp));
    cr_assert_eq(shell("grep -i ':%04x ' /proc/net/udp", udp).code, 1);
    cr_assert_eq(rig_fetch(rig, "/health", "").status, 200);
    cr_assert_eq(rig_counter(rig, "inputs/net/received"), 2);
    cr_assert_str_eq(rig_reload(rig, config), "reloaded: the configuration is as it was\n");
    assert_contains(rig_reload(rig, "memory_limit: 8MiB"), "only a restart changes memory_limit\n");
    cr_assert_eq(rig_count(rig, "*"), 3);
    rig_stop(rig);
}

Test(reload, a_bad_configuration_is_refused_and_the_old_one_runs_on) {
    struct rig *rig = rig_start("api: {listen: " ANY_PORT "}\ninputs:\n" SYSLOG_INPUT);
    struct rig *other = rig_configure("other", "inputs:\n" SYSLOG_INPUT);
    rig_restart(other);
    int spare = free_port();
    const char *const cases[][2] = {
        { "inputs: {net: {type: syslog, tpc: x}}", "data.yaml:2" },
        { "inputs: [", "data.yaml" },
        { text("inputs: {a: {type: syslog, tcp: ['127.0.0.1:%d', '127.0.0.1:%d']}}", spare, rig_port(other, "tcp")),
          "already in use" },
        { "inputs: {a: {type: syslog, tcp: " ANY_PORT ", tls: {cert: no.pem, key: no.key}}}", "no.pem" },
        { "inputs: {a: {type: journal, directory: nowhere}}", "nowhere" },
        { "outputs: {a: {type: otlp, url: 'http://127.0.0.1:1', token_file: missing}}", "missing" },
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct outcome outcome = rig_try_reload(rig, cases[i][0]);
        cr_assert_eq(outcome.code, 2, "%s", cases[i][0]);
        assert_contains(outcome.err, "the old configuration stays");
        assert_contains(outcome.err, cases[i][1]);
    }
    assert_contains(shell(": >data.yaml; logyard reload --data data").err, "data.yaml is empty");
    rig_configure("data", "");
    cr_assert(!is_listening(spare));
    assert_contains(rig_fetch(rig, "/metrics", "").body, "\nlogyard_reload_failed 1\n");
    tcp_send(rig_port(rig, "tcp"), "still here\n");
    rig_await(rig, "still", 1);
    rig_stop(rig);
    cr_assert_eq(shell("logyard reload --data data").code, 1);
}

static const char *busy_config(int round, int centre) {
    return text("inputs:\n"
                "  net: {type: syslog, tcp: " ANY_PORT ", unix: log.sock, attrs: {round: r%d}}\n"
                "  app: {type: tail, paths: app.log, poll_interval: %ds}\n"
                "  otel: {type: otlp, http: " ANY_PORT ", attrs: {round: r%d}}\n"
                "stores:\n  %s: {filter: '*'}\n  main: {rotation: {max_records: %d}, indexed_fields: [f%d]}\n"
                "outputs:\n  centre: {type: otlp, store: main, url: 'http://127.0.0.1:%d', timeout: %ds}\n",
                round, round + 1, round, round % 2 ? "odd" : "even", 500 + round, round, centre, 30 + round);
}

Test(reload, loses_and_doubles_nothing_under_load) {
    struct rig *centre = rig_configure("centre", "inputs:\n" OTLP_INPUT);
    rig_restart(centre);
    struct rig *rig = rig_start(busy_config(0, rig_port(centre, "http")));
    int connection = tcp_connect(rig_port(rig, "tcp")), otlp = rig_port(rig, "http");
    pid_t reloader = spawn("for round in $(seq 12); do while [ ! -e round$round ]; do sleep 0.01; done; "
                           "mv round$round data.yaml && kill -HUP %d; done",
                           rig->pid);
    size_t sent = 0;
    for (int round = 1; round <= 12; round++) {
        write_file("next", text("data_dir: data\n%s", busy_config(round, rig_port(centre, "http"))));
        rename("next", text("round%d", round));
        do {
            append_file("app.log", numbered("tailed ", sent * 20 + 1, sent * 20 + 20));
            send_text(connection, numbered("streamed ", sent * 20 + 1, sent * 20 + 20));
            must("logger -u log.sock local %zu", ++sent);
            /* A connection that has sent nothing yet may be closed, and then the client tries again. */
            must("curl -sf --retry 5 --retry-all-errors -H 'Content-Type: application/json' -d '%s' "
                 "127.0.0.1:%d/v1/logs",
                 otlp_json(text("posted %zu", sent)).data, otlp);
        } while (count_of(rig_log(rig), "reloaded:") < (size_t)round);
    }
    cr_assert_eq(reap(reloader, 0), 0);
    rig_await(centre, "*", sent * 42);
    rig_stop(rig);
    const struct rig *const both[] = { rig, centre };
    for (size_t i = 0; i < COUNT_OF(both); i++) {
        assert_same_text(rig_query(both[i], "raw", "tailed"), numbered("tailed ", 1, sent * 20));
        assert_same_text(rig_query(both[i], "raw", "streamed"), numbered("streamed ", 1, sent * 20));
        assert_same_text(rig_query(both[i], "raw", "posted"), numbered("posted ", 1, sent));
        assert_same_text(rig_query(both[i], "raw", "local | fields message"), numbered("local ", 1, sent));
    }
    cr_assert_eq(rig_count(rig, "store=odd") + rig_count(rig, "store=even"), sent * 42);
    cr_assert_eq(rig_counter(rig, "outputs/centre/sent"), (long long)sent * 42);
    cr_assert_eq(rig_command(rig, "verify").code, 0);
}

Test(reload, applies_new_retention_and_leaves_a_removed_store_alone) {
    struct rig *rig = rig_start("stores: {kept: {}, brief: {}}");
    must("echo line | logyard import --data data -");
    rig_reload(rig, "stores: {brief: {retention: {max_age: 1s}}}");
    AWAIT(!rig_count(rig, "store=brief"), "the new retention does not apply");
    cr_assert_eq(rig_count(rig, "store=kept"), 1);
    rig_stop(rig);
}

Test(reload, a_changed_output_keeps_its_backlog_and_its_place) {
    static const char *const stores[] = { "type: memory", "retention: {until: forwarded}" };
    for (size_t i = 0; i < COUNT_OF(stores); i++) {
        must("rm -rf data first second");
        const char *config =
            text("stores: {main: {%s}}\noutputs: {out: {type: file, format: raw, path: %%s}}", stores[i]);
        struct rig *rig = rig_start(text(config, "first"));
        must("echo sent | logyard import --data data -");
        AWAIT(rig_counter(rig, "outputs/out/sent") == 1, "nothing is sent");
        rig_reload(rig, text(config, "/dev/full"));
        must("echo waiting | logyard import --data data -");
        AWAIT(rig_counter(rig, "outputs/out/retries"), "it does not fail");
        rig_reload(rig, text(config, "second"));
        AWAIT(rig_counter(rig, "outputs/out/sent") == 2, "the backlog is not sent");
        cr_assert_str_eq(read_file("second").data, "waiting\n");
        cr_assert_eq(rig_counter(rig, "outputs/out/dropped_unsent"), 0);
        rig_stop(rig);
    }
}

Test(reload, renews_certificates_in_place) {
    make_certificates();
    must("cp server.pem live.pem && cp server.key live.key && cp server.pem trusted.pem");
    const char *config = "api: {listen: " ANY_PORT ", tls: {cert: live.pem, key: live.key}}\n"
                         "inputs: {net: {type: syslog, tcp: " ANY_PORT ", tls: {cert: live.pem, key: live.key}}}";
    struct rig *rig = rig_start(config);
    int port = rig_port(rig, "api:");
    spawn("(echo before; while [ ! -e go ]; do sleep 0.05; done; echo after; sleep 60) | openssl s_client -quiet "
          "-connect 127.0.0.1:%d 2>/dev/null",
          rig_port(rig, "tls"));
    rig_await(rig, "before", 1);
    must("cp stranger.pem live.pem && cp stranger.key live.key");
    cr_assert_str_eq(rig_reload(rig, config), "reloaded: renewed certificates\n");
    write_file("go", "");
    rig_await(rig, "after", 1);
    must("curl -sf --cacert stranger.pem https://127.0.0.1:%d/health", port);

    const char *sending =
        text("outputs: {out: {type: http, url: 'https://127.0.0.1:%d/insert/jsonline', tls: {ca: trusted.pem}}}", port);
    struct rig *sender = rig_configure("sender", sending);
    rig_restart(sender);
    must("echo forwarded | logyard import --data sender - && cp stranger.pem trusted.pem");
    cr_assert_str_eq(rig_reload(sender, sending), "reloaded: changed output out\n");
    rig_await(rig, "forwarded", 1);
    rig_stop(sender);
    rig_stop(rig);
}

Test(reload, moves_a_port_between_inputs_and_to_a_new_spelling) {
    int port = free_port();
    struct rig *rig = rig_start(text("inputs: {a: {type: syslog, tcp: '127.0.0.1:%d'}}", port));
    rig_reload(rig, text("inputs: {b: {type: syslog, tcp: '127.0.0.1:%d'}}", port));
    tcp_send(port, "one\n");
    rig_await(rig, "input=b one", 1);
    rig_reload(rig, text("inputs: {b: {type: syslog, tcp: 'localhost:%d'}}", port));
    tcp_send(port, "two\n");
    rig_await(rig, "input=b two", 1);
    rig_stop(rig);
}

Test(reload, a_renamed_input_keeps_its_connections_and_positions) {
    const char *config =
        "inputs: {net%1$d: {type: syslog, tcp: '127.0.0.1:%2$d'}, app%1$d: {type: tail, paths: app.log}}";
    int port = free_port();
    write_file("app.log", "line 1\n");
    struct rig *rig = rig_start(text(config, 1, port));
    int connection = tcp_connect(port);
    send_text(connection, "whole\nhalf ");
    rig_await(rig, "*", 2);
    cr_assert_str_eq(rig_reload(rig, text(config, 2, port)),
                     "reloaded: renamed input net1 to net2, renamed input app1 to app2\n");
    send_text(connection, "a line\n");
    append_file("app.log", "line 2\n");
    cr_assert_str_eq(rig_await(rig, "input=net2", 1), "half a line\n");
    cr_assert_str_eq(rig_await(rig, "input=app2", 1), "line 2\n");
    rig_reload(rig, text(config, 1, port));
    rig_stop(rig);
    append_file("app.log", "line 3\n");
    rig_restart(rig);
    rig_await(rig, "\"line 3\"", 1);
    rig_stop(rig);
    assert_same_text(rig_query(rig, "raw", "file=*"), numbered("line ", 1, 3));
}

Test(reload, a_socket_that_is_bound_anew_takes_no_other_with_it) {
    const char *config = "inputs: {net: {type: syslog, tcp: ['127.0.0.1:%d', '%s:%d'], %s}}";
    int kept = free_port(), moved = free_port();
    struct rig *rig = rig_start(text(config, kept, "127.0.0.1", moved, "unix: log"));
    int connection = tcp_connect(kept);
    send_text(connection, "before\n");
    rig_await(rig, "before", 1);
    rig_reload(rig, text(config, kept, "localhost", moved, "unix_stream: ./log"));
    send_text(connection, "after\n");
    tcp_send(moved, "after\n");
    must("logger -T -u log after");
    rig_await(rig, "after", 3);
    rig_stop(rig);
}

Test(reload, a_store_of_another_type_keeps_its_records_and_shows_once) {
    const char *config =
        "api: {listen: " ANY_PORT "}\nstores: {main: {%s}}\noutputs: {out: {type: file, path: /dev/full}}";
    struct rig *rig = rig_start(text(config, "type: file"));
    must("echo on disk | logyard import --data data -");
    rig_reload(rig, text(config, "type: memory"));
    assert_contains(rig_log(rig), "up to 1 records of the store main unsent");
    cr_assert_eq(rig_counter(rig, "outputs/out/dropped_unsent"), 1);
    must("echo in memory | logyard import --data data -");
    cr_assert_eq(rig_counter(rig, "stores/main/records"), 2);
    cr_assert_eq(count_of(rig_fetch(rig, "/metrics", "").body, "\nlogyard_store_records{"), 1);
    rig_reload(rig, "stores: {main: {}, fresh: {type: memory, filter: nothing}}");
    cr_assert_eq(rig_count(rig, "*"), 2);
    rig_stop(rig);
}

Test(reload, a_first_memory_store_shows_at_once_and_a_removed_one_keeps_its_limit) {
    struct rig *rig = rig_start("stores: {main: {}}");
    rig_reload(rig, "stores: {big: {type: memory, retention: {max_size: 1GiB}}}");
    AWAIT(strstr(rig_command(rig, "status -o json").out, "\"big\""), "the store is not listed");
    must("head -c 40000000 /dev/urandom | base64 -w 100000 | logyard import --data data -");
    rig_reload(rig, "stores: {main: {}}");
    cr_assert_eq(rig_command(rig, "seal").code, 0);
    cr_assert_eq(rig_count(rig, "store=big"), 534);
    rig_stop(rig);
}

Test(reload, a_new_token_ends_the_live_tails_of_the_old_one) {
    const char *config = "api: {listen: '127.0.0.1:%d', token: %s}";
    int port = free_port();
    struct rig *rig = rig_start(text(config, port, "the-first-token-of-two"));
    pid_t reader = spawn(
        "curl -sN -H 'Authorization: Bearer the-first-token-of-two' '127.0.0.1:%d/select/logsql/tail?query=*' >tail",
        port);
    AWAIT((must("echo line | logyard import --data data -"), strstr(read_file("tail").data, "line")),
          "nothing is tailed");
    rig_reload(rig, text(config, port, "the-second-token-of-two"));
    reap(reader, 0);
    must("curl -sf -H 'Authorization: Bearer the-second-token-of-two' 127.0.0.1:%d/metrics", port);
    rig_stop(rig);
}

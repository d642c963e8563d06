/* What every output owes, whatever its kind: where it starts, what it repeats, and what retention may do to it. */
#include <signal.h>

#include "core/base/file.h"
#include "tests/support/mock.h"

static struct rig *start_sending(const struct mock *mock, const char *store, const char *settings) {
    return rig_start(text(TAILING "stores: {main: {%s}}\noutputs: {out: {type: http, " MOCK_URL ", %s}}", store,
                          mock->port, settings));
}

Test(cursor, starts_at_the_end_unless_told_and_keeps_its_place_from_the_first_moment) {
    struct mock mock = mock_new();
    must("echo old | logyard import --data data -");
    struct rig *rig = rig_start(text("outputs: {out: {type: http, " MOCK_URL ", " HASTY
                                     "}, all: {type: file, path: all.log, format: raw, start: beginning}}",
                                     mock.port));
    rig_kill(rig);
    must("echo new | logyard import -c data.yaml -");
    cr_assert_eq(rig_counter(rig, "outputs/out/lag_records"), 1);
    mock_listen(&mock);
    rig_restart(rig);
    cr_assert_str_eq(mock_serve(&mock, 200), "new\n");
    rig_stop(rig);
    cr_assert(span_ends_with(read_file("all.log"), SPAN("old\nnew\n")));
}

Test(cursor, repeats_only_what_was_not_acknowledged_and_under_the_same_ref) {
    struct mock mock = mock_new();
    mock_listen(&mock);
    write_file("app.log", numbered("line ", 1, 300));
    struct rig *rig = start_sending(&mock, "rotation: {max_records: 70}", "batch: {max_records: 100, max_age: 1h}");
    assert_same_text(mock_serve(&mock, 200), numbered("line ", 1, 100));
    mock_take(&mock);
    const char *unanswered = mock.body.data;
    rig_kill(rig);
    must("rm data/index.sqlite*");
    rig_restart(rig);
    assert_same_text(mock_serve(&mock, 200), numbered("line ", 101, 200));
    assert_same_text(mock.body.data, unanswered);
    /* A stop waits for the answer, and sends a batch that is not due yet. */
    mock_take(&mock);
    append_file("app.log", "line 301\n");
    rig_await(rig, "", 301);
    kill(rig->pid, SIGTERM);
    mock_answer(&mock, 200, "", SPAN(""));
    cr_assert_str_eq(mock_serve(&mock, 200), "line 301\n");
    cr_assert_eq(reap(rig->pid, 0), 0);
    append_file("app.log", "line 302\n");
    start_sending(&mock, "", HASTY);
    cr_assert_str_eq(mock_serve(&mock, 200), "line 302\n");
}

Test(cursor, sends_only_what_is_synced) {
    struct mock mock = mock_new();
    mock_listen(&mock);
    struct rig *rig = rig_start(text("sync_interval: 1h\ninputs:\n" SYSLOG_INPUT OTLP_INPUT
                                     "outputs: {out: {type: http, " MOCK_URL ", " HASTY "}}",
                                     mock.port));
    tcp_send(rig_port(rig, "tcp"), "unsynced\n");
    rig_await(rig, "", 1);
    kill(rig->pid, SIGHUP); /* It wakes the output. */
    AWAIT(strstr(rig_log(rig), "reloaded"), "no signal");
    cr_assert_eq(rig_counter(rig, "outputs/out/lag_records"), 0);
    http_post(rig_port(rig, "http"), "/v1/logs", JSON_HEADER, otlp_json("awaited"));
    cr_assert_str_eq(mock_serve(&mock, 200), "unsynced\nawaited\n");
}

Test(cursor, follows_sealing_and_merging_in_order_and_filters) {
    struct rig *rig = rig_start(
        TAILING "stores: {main: {rotation: {max_records: 40}}, kept: {type: memory, rotation: {max_records: 900}}}\n"
                "outputs:\n  all: {type: file, store: main, path: all.log, format: raw}\n"
                "  errors: {type: file, store: main, path: errors.log, format: raw, filter: level=error}\n"
                "  sevens: {type: file, store: kept, path: sevens.log, format: raw, filter: \"*7\"}\n");
    for (size_t round = 0; round < 20; round++) {
        append_file("app.log", numbered(round % 5 ? "INFO " : "ERROR ", round * 250 + 1, round * 250 + 250));
        rig_await(rig, "", round * 250 + 250);
    }
    AWAIT(rig_counter(rig, "stores/main/merged_chunks"), "nothing is merged");
    rig_await_counter(rig, "outputs/all/sent", 5000);
    rig_stop(rig);
    must("cmp app.log all.log; grep ERROR app.log | cmp - errors.log; grep '7$' app.log | cmp - sevens.log");
}

Test(cursor, status_shows_the_lag_and_the_reason_and_a_backup_keeps_the_place) {
    struct mock mock = mock_new();
    mock_listen(&mock);
    write_file("app.log", "first\n");
    struct rig *rig =
        start_sending(&mock, "rotation: {max_records: 700}", "batch: {max_records: 100}, retry: {max_delay: 200ms}");
    mock_serve(&mock, 200);
    mock_close(&mock);
    append_file("app.log", numbered("line ", 1, 5000));
    for (int run = 0; run < 2; run++) {
        rig_await_trouble(rig, "out", "connect");
        rig_await_counter(rig, "outputs/out/lag_records", 5000);
        AWAIT(rig_counter(rig, "outputs/out/lag_seconds") >= 1, "it is never behind");
        assert_contains(rig_command(rig, "status").out, "out: last error, at ");
        cr_assert_eq(count_of(rig_log(rig), "cannot send to http://127.0.0.1:"), 1);
        rig_stop(rig);
        cr_assert_eq(rig_counter(rig, "outputs/out/lag_records"), 5000);
        rig_restart(rig);
    }
    must("logyard backup -c data.yaml copy");
    rig_stop(rig);
    must("rm -r data; mv copy data");
    rig_restart(rig);
    mock_listen(&mock);
    assert_same_text(mock_collect(&mock, "line 5000"), numbered("line ", 1, 5000));
    rig_await_counter(rig, "outputs/out/lag_records", 0);
}

Test(overtaking, drops_the_oldest_and_counts_just_those_that_would_have_been_sent) {
    struct mock mock = mock_new();
    struct rig *rig = start_sending(&mock, "rotation: {max_records: 1000}, retention: {max_chunks: 3}",
                                    "filter: \"*0\", batch: {max_records: 7}, retry: {max_delay: 200ms}");
    write_file("app.log", numbered("line ", 1, 500));
    rig_await_trouble(rig, "out", "connect");
    append_file("app.log", numbered("line ", 501, 20000));
    rig_await_counter(rig, "stores/main/expired", 17000);
    mock_listen(&mock);
    const char *arrived = mock_collect(&mock, "line 20000");
    cr_assert_eq((long long)count_of(arrived, "\n") + rig_counter(rig, "outputs/out/dropped_unsent"), 2000);
    cr_assert_eq(count_of(strstr(arrived, "line 17010\n"), "\n"), 300);
    assert_contains(rig_log(rig), "unsent records that the store main could not keep");
}

Test(overtaking, is_counted_by_an_import_and_at_the_end_of_a_memory_store) {
    struct mock mock = mock_new();
    struct rig *rig = start_sending(&mock, "rotation: {max_records: 100}, retention: {max_chunks: 2}", HASTY);
    rig_stop(rig);
    assert_contains(shell("seq 1000 | logyard import -c data.yaml -").err, "unsent records");
    cr_assert_eq(rig_counter(rig, "outputs/out/dropped_unsent"), 800);
    write_file("app.log", numbered("line ", 1, 5000));
    rig = start_sending(&mock, "type: memory", "batch: {max_records: 10}");
    rig_await(rig, "line", 5000);
    rig_stop(rig);
    cr_assert_eq(rig_counter(rig, "outputs/out/dropped_unsent"), 5000);
}

Test(forward_only, keeps_records_until_every_output_has_passed_them) {
    struct mock mock = mock_new();
    write_file("app.log", numbered("line ", 1, 1000));
    struct rig *rig = rig_start(
        text(TAILING "stores: {main: {rotation: {max_records: 100}, retention: {until: forwarded}}}\n"
                     "outputs: {quick: {type: file, path: out.log}, slow: {type: http, " MOCK_URL ", " HASTY "}}",
             mock.port));
    rig_await_counter(rig, "outputs/quick/sent", 1000);
    must("logyard seal -c data.yaml");
    cr_assert_eq(rig_count(rig, ""), 1000);
    mock_listen(&mock);
    assert_same_text(mock_collect(&mock, "line 1000"), numbered("line ", 1, 1000));
    rig_await_counter(rig, "stores/main/records", 0);
    cr_assert_eq(rig_counter(rig, "outputs/slow/dropped_unsent"), 0);
}

Test(forward_only, a_renamed_output_takes_over_the_backlog) {
    write_file("app.log", numbered("line ", 1, 1000));
    const char *config = TAILING "stores: {main: {retention: {until: forwarded}}}\noutputs: {%1$s: {type: file, path: "
                                 "%1$s/out.log, format: raw}}";
    struct rig *rig = rig_start(text(config, "absent"));
    rig_await(rig, "", 1000);
    rig_stop(rig);
    must("mkdir there");
    rig_await_counter(rig_start(text(config, "there")), "outputs/there/sent", 1000);
}

Test(cursor, a_stop_in_the_middle_of_a_batch_repeats_nothing) {
    int port = free_port();
    struct rig *central = rig_configure("central", text("inputs: {in: {type: syslog, udp: \"127.0.0.1:%d\"}}", port));
    rig_restart(central);
    write_file("app.log", numbered("line ", 1, 10000));
    struct rig *rig = rig_start(
        text(TAILING "outputs: {out: {type: syslog, udp: \"127.0.0.1:%d\", udp_rate: 200, stop_timeout: 0}}", port));
    rig_await(central, "", 20);
    rig_stop(rig);
    rig_stop(central);
    /* The last burst has not been confirmed yet. */
    cr_assert_leq((long long)rig_count(central, "") + rig_counter(rig, "outputs/out/lag_records"), 10000 + 2);
}

Test(cursor, a_memory_store_gets_more_than_one_try_at_a_stop) {
    struct mock mock = mock_new();
    mock_listen(&mock);
    write_file("app.log", "one\n");
    struct rig *rig = start_sending(&mock, "type: memory", "batch: {max_age: 1d}, stop_timeout: 1m");
    rig_await(rig, "", 1);
    kill(rig->pid, SIGTERM);
    mock_serve(&mock, 503);
    cr_assert_str_eq(mock_serve(&mock, 200), "one\n");
    cr_assert_eq(reap(rig->pid, 0), 0);
}

Test(replay, sends_the_rest_beside_the_live_cursor) {
    write_file("app.log", "INFO before\nERROR failed\nINFO after\nDEBUG noise\n");
    struct rig *rig =
        rig_start(TAILING "outputs: {out: {type: file, path: out.log, format: raw, filter: level=error}}");
    rig_await_counter(rig, "outputs/out/sent", 1);
    struct outcome outcome = rig_command(rig, "replay out level=info last=1h");
    cr_assert_eq(outcome.code, 0);
    assert_contains(outcome.err, "sent 2 records");
    append_file("app.log", "ERROR again\n");
    rig_await_counter(rig, "outputs/out/sent", 2);
    rig_stop(rig);
    must("script -qec 'logyard replay -c data.yaml out noise' screen");
    assert_contains(read_file("screen").data, "100%");
    cr_assert_str_eq(read_file("out.log").data, "ERROR failed\nINFO before\nINFO after\nERROR again\nDEBUG noise\n");
    static const char *const wrong[][2] = { { "replay ou '*'", "did you mean \"out\"" },
                                            { "replay out", "name an output" },
                                            { "replay out '* | stats count'", "pipes" },
                                            { "replay out store=none", "no store" } };
    for (size_t i = 0; i < COUNT_OF(wrong); i++) {
        cr_assert_eq((outcome = rig_command(rig, wrong[i][0])).code, 2);
        assert_contains(outcome.err, wrong[i][1]);
    }
}

Test(replay, says_how_to_go_on_when_the_destination_goes_away) {
    struct mock mock = mock_new();
    mock_listen(&mock);
    rig_configure("data", text("outputs: {out: {type: http, " MOCK_URL ", batch: {max_records: 100}}}", mock.port));
    must("seq 1000 | logyard import -c data.yaml -");
    pid_t replay = spawn("exec logyard replay -c data.yaml --give-up-after 300ms out '*' 2>replay.err");
    assert_same_text(mock_serve(&mock, 200), numbered("", 1, 100));
    mock_close(&mock);
    cr_assert_eq(reap(replay, 0), 1);
    mock_listen(&mock);
    replay = spawn("exec logyard replay -c data.yaml out $(grep -o 'after=[^ ]*' replay.err) 2>again.err");
    assert_same_text(mock_collect(&mock, "1000"), numbered("", 101, 1000));
    cr_assert_eq(reap(replay, 0), 0);
}

Test(output_config, names_what_is_wrong) {
    static const char *const cases[][2] = {
        { "outputs: {a: {type: otpl}}", "did you mean \"otlp\"" },
        { "outputs: {a: {type: loki}}", "needs a `url:`" },
        { "outputs: {a: {type: otlp, url: \"localhost:4318\"}}", "not a URL" },
        { "outputs: {a: {type: file, path: a, url: b}}", "unknown key \"url\"" },
        { "outputs: {a: {type: file, path: a, store: mian}}", "did you mean \"main\"" },
        { "outputs: {a: {type: file, path: a, filter: \"(\"}}", "outputs.a.filter" },
        { "stores: {a: {}, b: {}}\noutputs: {a: {type: file, path: a}}", "needs a `store:`" },
        { "stores: {a: {retention: {until: forwarded}}}", "needs an output" },
        { "outputs: {a: {type: syslog, tcp: \"a:1\", udp: \"a:1\"}}", "just one of" },
        { "outputs: {a: {type: syslog, udp: \"a:1\", tls: true}}", "neither TLS" },
        { "outputs: {a: {type: syslog, tcp: \"a:1\", tls: {ca: none.pem}}}", "cannot read none.pem" },
        { "outputs: {a: {type: http, url: \"http://a\", tls: {}}}", "write https://" },
        { "outputs: {a: {type: http, url: \"http://a\", token_file: none}}", "/none: No such file" },
        { "outputs: {a: {type: http, url: \"http://a\", headers: {A: \"b\\r\\nC: d\"}}}", "line break" },
        { "outputs: {a: {type: http, url: \"http://a\", retry: {statuses: [often]}}}", "not a status" },
        { "outputs: {a: {type: clickhouse, url: \"http://a\", table: \"a; DROP TABLE b\"}}", "write the table as" },
        { "outputs: {a: {type: kafka, brokers: \"a:1\", topic: a, properties: {nope: 1}}}",
          "No such configuration property" },
        { "outputs: {a: {type: kafka, brokers: \"a:1\", topic: a, properties: {acks: 1}}}", "idempotence" },
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct outcome outcome = rig_command(rig_configure("data", cases[i][0]), "check");
        cr_assert_eq(outcome.code, 2, "%s", cases[i][0]);
        assert_contains(outcome.err, cases[i][1]);
    }
}

Test(cursor, verify_names_a_damaged_copy) {
    struct rig *rig = rig_start("outputs: {out: {type: file, path: copy}}");
    rig_stop(rig);
    cr_assert_eq(rig_command(rig, "verify").code, 0);
    must("printf xxxx | dd of=data/outputs/out.synced bs=1 seek=20 conv=notrunc status=none");
    struct outcome outcome = rig_command(rig, "verify");
    cr_assert_eq(outcome.code, 1);
    assert_contains(outcome.out, "outputs/out.synced is damaged");
}

/* The ways in which forwarding fails: damage, full disks, dead, fussy and silent destinations. */
#include <poll.h>
#include <signal.h>
#include <sys/resource.h>
#include <sys/socket.h>

#include "core/base/clock.h"
#include "core/base/file.h"
#include "core/base/memory.h"
#include "tests/support/mock.h"

/* Each runs in the store's folder, and leaves `lost` of the 10,000 records unreadable. */
static void deliver_after(const char *damage, bool kills, size_t lost, const char *counter) {
    struct mock mock = mock_new();
    struct rig *rig = rig_start(
        text("stores: {main: {rotation: {max_records: 3000}, retention: {max_chunks: 99}}}\ninputs:\n" OTLP_INPUT
             "outputs: {out: {type: http, " MOCK_URL ", " HASTY "}}",
             mock.port));
    for (size_t first = 1; first < 10000; first += 1000)
        cr_assert_eq(
            http_post(rig_port(rig, "http"), "/v1/logs", JSON_HEADER, otlp_json(numbered("line ", first, first + 999)))
                .status,
            200);
    rig_await_counter(rig, "stores/main/sealed_chunks", 3);
    (kills ? rig_kill : rig_stop)(rig);
    must("cd data/stores/main; %s", damage);
    mock_listen(&mock);
    rig_restart(rig);
    must("echo last | logyard import -c data.yaml -");
    const char *arrived = mock_collect(&mock, "last");
    assert_same_text(arrived, rig_query(rig, "raw", ""));
    cr_assert_eq(count_of(arrived, "line"), 10000 - lost);
    rig_stop(rig);
    cr_assert(!counter || rig_counter(rig, counter) > 0);
    rig_restart(rig);
    rig_stop(rig);
    cr_assert(!counter || rig_counter(rig, counter) == 0, "it is counted again");
}

Test(damaged_backlog, a_cut_end) {
    deliver_after("truncate -s -200 *.active", true, 1000, "stores/main/torn_tails");
}

Test(damaged_backlog, a_changed_byte) {
    deliver_after("printf XXXX | dd of=$(ls | sed -n 2p) bs=1 seek=100 conv=notrunc", false, 3000,
                  "outputs/out/unreadable");
    cr_assert_eq(shell("logyard verify -c data.yaml").code, 1);
}

Test(damaged_backlog, a_cut_sealed_chunk) {
    deliver_after("truncate -s 100 $(ls | sed -n 2p)", false, 3000, "outputs/out/unreadable");
}

Test(damaged_backlog, a_removed_chunk) {
    deliver_after("rm $(ls | sed -n 2p)", false, 3000, "stores/main/missing_chunks");
}

Test(damaged_backlog, an_emptied_cursor) {
    deliver_after("truncate -s 0 ../../outputs/*", false, 0, NULL);
}

Test(damaged_backlog, one_lost_copy_of_the_cursor_repeats_nothing) {
    write_file("app.log", "0\n");
    struct rig *rig = rig_start(TAILING "outputs: {out: {type: file, path: out.log, format: raw}}");
    static const char *const damages[] = { "rm out.cursor", "rm out.synced", ": >out.cursor",
                                           "yes | head -c 99 >out.synced" };
    for (size_t i = 0; i < COUNT_OF(damages); i++) {
        rig_await_counter(rig, "outputs/out/sent", 1);
        rig_stop(rig);
        must("echo %zu >>app.log; cd data/outputs; %s", i + 1, damages[i]);
        rig_restart(rig);
    }
    rig_await_counter(rig, "outputs/out/sent", 1);
    assert_same_text(read_file("out.log").data, numbered("", 0, 4));
}

Test(full_backlog, blocks_inputs_and_loses_nothing_twice) {
    struct mock mock = mock_new();
    struct rig *rig = rig_start(text("memory_limit: 1MiB\n" TAILING OTLP_INPUT
                                     "stores: {main: {rotation: {max_records: 2000}, retention: {max_chunks: 2}}}\n"
                                     "outputs: {out: {type: otlp, when_full: block, " MOCK_URL ", " HASTY "}}",
                                     mock.port));
    for (size_t last = 150000; last <= 300000; last += 150000) {
        append_file("app.log", numbered("line ", last - 149999, last));
        AWAIT(strstr(rig_command(rig, "status").out, "STALLED cannot write: a store is full"), "it does not block");
        cr_assert_eq(http_post(rig_port(rig, "http"), "/v1/logs", JSON_HEADER, otlp_json("refused")).status, 503);
        cr_assert_lt(rig_counter(rig, "stores/main/records"), 150000);
        rig_stop(rig);
        rig_restart(rig);
        mock_listen(&mock);
        assert_same_text(mock_collect(&mock, text("line %zu", last)), numbered("line ", last - 149999, last));
        rig_await_counter(rig, "outputs/out/lag_records", 0);
        mock_close(&mock);
        AWAIT(rig_counter(rig, "stores/main/chunks") <= 3, "retention does not catch up");
    }
    cr_assert_eq(rig_counter(rig, "outputs/out/dropped_unsent"), 0);
}

Test(full_backlog, drains_while_the_disk_takes_no_more_twice) {
    struct mock mock = mock_new();
    struct rig *rig =
        rig_start(text(TAILING OTLP_INPUT "outputs: {out: {type: http, " MOCK_URL ", " HASTY "}}", mock.port));
    for (size_t first = 1; first < 8000; first += 4000) {
        append_file("app.log", numbered("line ", first, first + 1999));
        rig_await_counter(rig, "outputs/out/lag_records", 2000);
        rig_limit_file_size(rig, 100);
        append_file("app.log", numbered("line ", first + 2000, first + 3999));
        AWAIT(strstr(rig_command(rig, "status").out, "STALLED"), "it does not stall");
        cr_assert_eq(http_post(rig_port(rig, "http"), "/v1/logs", JSON_HEADER, otlp_json("refused")).status, 503);
        mock_listen(&mock);
        assert_same_text(mock_collect(&mock, text("line %zu", first + 1999)), numbered("line ", first, first + 1999));
        rig_await_counter(rig, "outputs/out/lag_records", 0);
        rig_limit_file_size(rig, RLIM_INFINITY);
        assert_same_text(mock_collect(&mock, text("line %zu", first + 3999)),
                         numbered("line ", first + 2000, first + 3999));
        rig_await_counter(rig, "outputs/out/lag_records", 0);
        mock_close(&mock);
    }
}

Test(dead_output, holds_up_no_other) {
    struct mock dead = mock_new(), sound = mock_new();
    mock_listen(&dead);
    mock_listen(&sound);
    struct rig *rig = rig_start(
        text(TAILING "stores: {main: {rotation: {max_records: 1000}, retention: {max_chunks: 5}}}\noutputs:\n"
                     "  dead: {type: otlp, " MOCK_URL
                     ", batch: {max_records: 100}, stop_timeout: 0}\n  sound: {type: otlp, " MOCK_URL ", " HASTY "}\n",
             dead.port, sound.port));
    for (size_t first = 1; first < 20000; first += 2000) {
        append_file("app.log", numbered("line ", first, first + 1999));
        if (first == 1)
            mock_serve(&dead, 503);
        assert_same_text(mock_collect(&sound, text("line %zu", first + 1999)), numbered("line ", first, first + 1999));
    }
    rig_await_counter(rig, "stores/main/expired", 15000);
    rig_stop(rig);
    cr_assert_eq(rig_counter(rig, "outputs/dead/dropped_unsent"), 15000);
    cr_assert_eq(rig_counter(rig, "outputs/sound/dropped_unsent"), 0);
}

Test(dead_output, memory_stays_flat_through_a_backlog_of_twenty_times_the_limit) {
    int port = free_port();
    struct rig *rig =
        rig_start(text("memory_limit: 4MiB\n" TAILING "outputs: {out: {type: otlp, " MOCK_URL ", " HASTY "}}", port));
    for (size_t line = 1; line <= 200; line++) {
        append_file("app.log", "a trickle\n");
        if (line % 10 == 0)
            rig_await(rig, "", line);
    }
    must("seq -f 'line %%.0f %s' 400000 >>app.log", repeated("padding ", 26));
    rig_await_counter(rig, "outputs/out/lag_records", 400200);
    rig_assert_memory(rig, 4);
    rig_stop(rig);
    rig_restart(rig);
    struct rig *central = rig_configure("central", text("inputs: {in: {type: otlp, http: \"127.0.0.1:%d\"}}", port));
    rig_restart(central);
    rig_await_counter(rig, "outputs/out/sent", 400200);
    rig_assert_memory(rig, 4);
    must("logyard query -c central.yaml -o raw | cmp - app.log");
}

/* Too large above `limit`, and refused with a marked record. Returns what it took, up to the record "last". */
static const char *serve_fussily(struct mock *mock, size_t limit) {
    SCOPED_BUFFER struct buffer taken = { 0 };
    while (!span_ends_with(buffer_span(&taken), SPAN("last\n"))) {
        const char *messages = mock_take(mock);
        int status = mock->body.size > limit ? 413 : strstr(messages, "poison") ? 400 : 200;
        mock_answer(mock, status, "", status == 400 ? SPAN("\x12\x09too rich!") : SPAN(""));
        buffer_append(&taken, span_of(status == 200 ? messages : ""));
    }
    return text_of(buffer_span(&taken));
}

static struct rig *start_on(const struct mock *mock, const char *lines, const char *settings) {
    return mock_start_agent(mock, lines, text("type: otlp, %s", settings));
}

#define POISONED                                                                                                    \
    text("%s%s\n%spoison\n%slast\n", numbered("line ", 1, 100), repeated("x", 100000), numbered("line ", 101, 400), \
         numbered("line ", 401, 997))

Test(poison, an_oversize_record_goes_alone_and_a_refused_batch_is_passed_with_its_refs) {
    struct mock mock = mock_new();
    mock_listen(&mock);
    struct rig *rig = start_on(&mock, POISONED, "batch: {max_records: 200}");
    assert_same_text(serve_fussily(&mock, 64 * KIB),
                     text("%s%slast\n", numbered("line ", 1, 401), numbered("line ", 599, 997)));
    rig_await_counter(rig, "outputs/out/sent", 801);
    cr_assert_eq(rig_counter(rig, "outputs/out/refused"), 199);
    cr_assert_eq(rig_counter(rig, "outputs/out/maybe_kept"), 198);
    json_t *records = rig_await_json(rig, "", 1000);
    assert_contains(rig_log(rig), text(" refs=%s'\n", at(records, "100/ref")));
    assert_contains(rig_log(rig), "up to 197 records were refused for good and passed over: HTTP 400: too rich!");
    assert_contains(rig_log(rig), text(" refs=%s'\n", at(records, "401/ref")));
    spawn("eval $(grep -o 'logyard replay.*' data.err | tail -1) -c data.yaml 2>replay.err");
    assert_same_text(mock_serve(&mock, 200), numbered("line ", 402, 598));
}

Test(poison, bisecting_finds_the_one_record) {
    struct mock mock = mock_new();
    mock_listen(&mock);
    struct rig *rig = start_on(&mock, POISONED, "retry: {bisect: true}");
    assert_same_text(serve_fussily(&mock, 64 * KIB), text("%slast\n", numbered("line ", 1, 997)));
    cr_assert_eq(rig_counter(rig, "outputs/out/refused"), 2);
}

Test(poison, a_flood_of_refusals_is_summed_up_and_giving_up_is_a_choice) {
    struct mock mock = mock_new();
    struct rig *rig = start_on(&mock, numbered("line ", 1, 50),
                               "batch: {max_records: 1}, retry: {min_delay: 1ms, max_delay: 2ms, give_up_after: 5ms}");
    rig_await_counter(rig, "outputs/out/refused", 50);
    rig_stop(rig);
    cr_assert_eq(count_of(rig_log(rig), "refused for good"), 21);
    assert_contains(rig_log(rig), "30 records were refused");
}

Test(batches, are_cut_by_their_size_before_compression) {
    struct mock mock = mock_new();
    mock_listen(&mock);
    const char *lines = repeated(text("%s\n", repeated("k", 1023)), 4000);
    write_file("all.log", text("%s%s\n%slast\n", lines, repeated("x", 5 * MIB), lines));
    struct rig *rig = rig_start(text(
        "max_record_size: 8MiB\ninputs:\n" TAIL_INPUT(
            "paths: all.log") "outputs: {out: {type: otlp, compression: gzip, batch: {max_size: 4MiB}, " MOCK_URL "}}",
        mock.port));
    assert_same_text(serve_fussily(&mock, 4 * MIB), text("%s%slast\n", lines, lines));
    cr_assert_eq(rig_counter(rig, "outputs/out/refused"), 1);
    cr_assert_eq(rig_counter(rig, "outputs/out/halved"), 0);
}

Test(batches, stay_small_once_the_destination_has_found_them_too_large) {
    struct mock mock = mock_new();
    mock_listen(&mock);
    struct rig *rig = start_on(&mock, text("%slast\n", numbered("line ", 1, 100000)), "batch: {max_size: 256KiB}");
    cr_assert_eq(count_of(serve_fussily(&mock, 200 * KIB), "\n"), 100001);
    cr_assert_lt(rig_counter(rig, "outputs/out/halved"), 12);
}

Test(batches, fly_together_if_asked_and_the_cursor_waits_for_the_first) {
    struct mock mock = mock_new();
    mock_listen(&mock);
    struct rig *rig = start_on(&mock, "1\n2\n3\n4\n", "in_flight: 3, batch: {max_records: 1}");
    struct mock requests[3];
    for (size_t i = 0; i < COUNT_OF(requests); i++) {
        mock.peer = -1;
        size_t number = strtoul(mock_take(&mock), NULL, 10);
        requests[number - 1] = mock;
    }
    mock_answer(&requests[1], 200, "", SPAN(""));
    mock_answer(&requests[2], 200, "", SPAN(""));
    rig_await_counter(rig, "outputs/out/sent", 2);
    cr_assert_eq(poll(&(struct pollfd){ .fd = requests[1].peer, .events = POLLIN }, 1, 0) +
                     poll(&(struct pollfd){ .fd = requests[2].peer, .events = POLLIN }, 1, 0),
                 0, "the fourth has gone ahead");
    rig_kill(rig);
    cr_assert_eq(rig_counter(rig, "outputs/out/lag_records"), 4);
}

Test(answers, are_read_as_otlp_says) {
    struct mock mock = mock_listening();
    struct rig *rig = start_on(&mock, numbered("", 1, 4), "batch: {max_records: 2}, " QUICK_RETRY);
    static const int passing[] = { 401, 403, 404, 302, 502, 503, 401, 504 };
    for (size_t i = 0; i < COUNT_OF(passing); i++)
        cr_assert_str_eq(mock_serve(&mock, passing[i]), "1\n2\n");
    mock_take(&mock);
    int64_t asked = clock_steady();
    mock_answer(&mock, 429, "Retry-After: 1\r\n", SPAN(""));
    cr_assert_str_eq(mock_take(&mock), "1\n2\n");
    cr_assert_geq(clock_steady() - asked, SECOND);
    mock_answer(&mock, 200, "", SPAN("\x0a\x0b\x08\x01\x12\x07too old"));
    cr_assert_str_eq(mock_serve(&mock, 204), "3\n4\n");
    rig_await_counter(rig, "outputs/out/sent", 3);
    cr_assert_eq(rig_counter(rig, "outputs/out/refused"), 1);
    assert_contains(rig_log(rig), "too old\n  to send again, with others among them");
}

/* The record "1" gets this status at each try, and is refused once "2" has been taken. */
static void assert_not_retried(int status, const char *settings) {
    struct mock mock = mock_listening();
    struct rig *rig = start_on(&mock, "1\n2\n", text("batch: {max_records: 1}, %s", settings));
    cr_assert_str_eq(mock_serve(&mock, status), "1\n");
    cr_assert_str_eq(mock_serve(&mock, 200), "2\n");
    cr_assert_str_eq(mock_serve(&mock, status), "1\n");
    cr_assert_str_eq(mock_serve(&mock, status), "1\n");
    rig_await_counter(rig, "outputs/out/refused", 1);
    cr_assert_eq(rig_counter(rig, "outputs/out/maybe_kept"), 0);
}

Test(answers, otlp_does_not_retry_a_500) {
    assert_not_retried(500, "");
}

Test(answers, a_list_of_statuses_replaces_the_usual_one) {
    assert_not_retried(401, "retry: {statuses: [5xx]}");
}

Test(answers, a_listed_status_is_retried_for_ever) {
    struct mock mock = mock_listening();
    start_on(&mock, "1\n2\n", "batch: {max_records: 1}, retry: {statuses: [400, 5xx], min_delay: 1ms, max_delay: 2ms}");
    for (int i = 0; i < 20; i++)
        cr_assert_str_eq(mock_serve(&mock, i < 10 ? 500 : 400), "1\n");
}

static struct rig *start_relay(const struct mock *mock, const char *protocol) {
    return rig_start(text(TAILING "outputs: {out: {type: syslog, %s: \"127.0.0.1:%d\", format: raw, " HASTY "}}",
                          protocol, mock->port));
}

static void reset(struct mock *mock) {
    setsockopt(mock->peer, SOL_SOCKET, SO_LINGER, &(struct linger){ .l_onoff = 1 }, sizeof(struct linger));
    fd_close(&mock->peer);
}

Test(plain_tcp, notices_an_idle_close_and_starts_again_at_a_frame_after_a_reset) {
    struct mock mock = mock_new();
    mock_listen(&mock);
    write_file("app.log", "one\n");
    struct rig *rig = start_relay(&mock, "tcp");
    cr_assert_str_eq(receive_until(mock_accept(&mock), "\n", 1).data, "one\n");
    rig_await_counter(rig, "outputs/out/sent", 1);
    fd_close(&mock.peer);
    append_file("app.log", "two\nthree\n");
    cr_assert_str_eq(receive_until(mock_accept(&mock), "\n", 2).data, "two\nthree\n");
    rig_await_counter(rig, "outputs/out/sent", 3);
    must("seq -f 'line %%.0f %s' 50000 >>app.log", repeated("x", 200));
    receive_until(mock.peer, "line 7", 1);
    reset(&mock);
    cr_assert(span_starts_with(receive_until(mock_accept(&mock), "\n", 1), SPAN("line ")));
}

Test(plain_tcp, over_relp_only_the_unanswered_are_sent_again) {
    struct mock mock = mock_new();
    mock_listen(&mock);
    write_file("app.log", "a\nb\nc\n");
    struct rig *rig = start_relay(&mock, "relp");
    for (int session = 0; session < 2; session++) {
        cr_assert(span_starts_with(receive_until(mock_accept(&mock), "commands=syslog\n", 1), SPAN("1 open ")));
        send_text(mock.peer, "1 rsp 6 200 OK\n");
        cr_assert_str_eq(receive_until(mock.peer, "c\n", 1).data,
                         session ? "2 syslog 1 b\n3 syslog 1 c\n" : "2 syslog 1 a\n3 syslog 1 b\n4 syslog 1 c\n");
        send_text(mock.peer, session ? "2 rsp 6 200 OK\n3 rsp 6 200 OK\n" : "2 rsp 6 200 OK\n");
        if (!session) {
            rig_await_counter(rig, "outputs/out/lag_records", 2);
            reset(&mock);
        }
    }
    rig_await_counter(rig, "outputs/out/sent", 3);
}

Test(plain_tcp, over_relp_one_record_that_is_always_turned_down_is_passed) {
    struct mock mock = mock_new();
    mock_listen(&mock);
    write_file("app.log", "a\nb\nc\n");
    struct rig *rig = start_relay(&mock, "relp");
    receive_until(mock_accept(&mock), "commands=syslog\n", 1);
    send_text(mock.peer, "1 rsp 6 200 OK\n");
    receive_until(mock.peer, "c\n", 1);
    send_text(mock.peer, "2 rsp 6 200 OK\n3 rsp 6 500 no\n4 rsp 6 200 OK\n");
    for (int number = 5; number < 8; number++) {
        cr_assert_str_eq(receive_until(mock.peer, "\n", 1).data, text("%d syslog 1 b\n", number));
        send_text(mock.peer, text("%d rsp 6 500 no\n", number));
    }
    rig_await_counter(rig, "outputs/out/refused", 1);
    cr_assert_eq(rig_counter(rig, "outputs/out/sent"), 2);
}

Test(batches, are_halved_for_a_link_that_is_too_slow_for_them) {
    struct mock mock = mock_new();
    mock_listen(&mock);
    start_on(&mock, numbered("line ", 1, 2000), "timeout: 1s, retry: {min_delay: 1ms}");
    cr_assert_eq(count_of(mock_take(&mock), "\n"), 2000);
    cr_assert_eq(count_of(mock_take(&mock), "\n"), 2000);
    cr_assert_eq(count_of(mock_take(&mock), "\n"), 1000);
}

Test(batches, do_not_wait_for_their_age_while_they_hold_the_store_full) {
    write_file("app.log", text("ERROR first\n%s", numbered("line ", 1, 100000)));
    struct rig *rig = rig_start(
        "memory_limit: 1MiB\n" TAILING "stores: {main: {rotation: {max_records: 1000}, retention: {max_chunks: 2}}}\n"
        "outputs: {out: {type: file, path: out.log, filter: level=error, when_full: block, batch: {max_age: 1d}}}");
    rig_await_counter(rig, "outputs/out/sent", 1);
    rig_await(rig, "100000", 1);
}

static const char *outputs_to(const char *address, const char *settings) {
    return text(
        "outputs:\n  file: {type: file, path: out.log}\n  tcp: {type: syslog, tcp: \"%1$s\", %2$s}\n  relp: {type: "
        "syslog, relp: \"%1$s\", %2$s}\n"
        "  tls: {type: syslog, tcp: \"%1$s\", tls: true, %2$s}\n  http: {type: otlp, url: \"http://%1$s\", %2$s}\n"
        "  grpc: {type: otlp, protocol: grpc, url: \"http://%1$s\", %2$s}\n  kafka: {type: kafka, brokers: \"%1$s\", "
        "topic: a, %2$s}\n",
        address, settings);
}

static void assert_all_time_out_and_stop(struct rig *rig, long long lines) {
    static const char *const names[] = { "tcp", "relp", "tls", "http", "grpc" };
    rig_await_counter(rig, "outputs/file/sent", lines);
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        rig_await_trouble(rig, names[i], "timed out");
        AWAIT(rig_counter(rig, text("outputs/%s/retries", names[i])) > 1, "%s does not try again", names[i]);
    }
    rig_await_trouble(rig, "kafka", ""); /* Its library tries again by itself, and words the reason in several ways. */
    rig_stop(rig);
}

Test(hanging, a_peer_that_never_reads) {
    struct mock mock = mock_new();
    mock_listen(&mock);
    must("seq -f 'line %%.0f %s' 20000 >app.log", repeated("x", 200));
    assert_all_time_out_and_stop(
        rig_start(text(TAILING "%s", outputs_to(text("127.0.0.1:%d", mock.port), "timeout: 300ms"))), 20000);
    /* However long the timeout, a stop does not wait for it. */
    append_file("app.log", "more\n");
    struct rig *rig =
        rig_start(text(TAILING "%s", outputs_to(text("127.0.0.1:%d", mock.port), "timeout: 1d, stop_timeout: 200ms")));
    rig_await_counter(rig, "outputs/file/sent", 1);
    rig_stop(rig);
}

Test(hanging, a_peer_that_reads_and_never_answers) {
    struct mock mock = mock_new();
    mock_listen(&mock);
    struct rig *rig = start_on(&mock, "one\n", "timeout: 1s");
    cr_assert_str_eq(mock_take(&mock), "one\n");
    cr_assert_str_eq(mock_serve(&mock, 200), "one\n");
    rig_await_counter(rig, "outputs/out/sent", 1);
    assert_contains(rig_log(rig), "timed out");
}

Test(hanging, a_resolver_that_never_returns) {
    write_file("app.log", "one\n");
    struct rig *rig = rig_configure(
        "data", text(TAILING "%s", outputs_to("stuck.invalid:514", "timeout: 300ms, stop_timeout: 200ms")));
    rig->prefix = WITH_STUB("stuck_resolver");
    rig_restart(rig);
    assert_all_time_out_and_stop(rig, 1);
}

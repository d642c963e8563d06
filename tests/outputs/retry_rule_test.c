/* Who is at fault: a destination that takes nothing is waited for, and a bad record blocks nothing. */

#include "core/base/clock.h"
#include "tests/support/mock.h"

#define JSON_LINES "type: http, " QUICK_RETRY
#define ONE_BY_ONE JSON_LINES ", batch: {max_records: 1}"

static int bad_status = 400;
static size_t most_records = SIZE_MAX;

/* Answers `bad_status` to a request with poison or with too many records. */
static const char *fussy(struct mock *mock, const char *messages) {
    bool is_bad = strstr(messages, "poison") || count_of(messages, "\n") > most_records;
    mock_answer(mock, is_bad ? bad_status : 200, "", is_bad ? SPAN("no") : SPAN(""));
    return is_bad ? "" : messages;
}

static const char *sorted(const char *lines) {
    write_file("unsorted", lines);
    return must("sort -n unsorted");
}

static void assert_counts(const struct rig *rig, long long sent, long long refused, long long lag) {
    rig_await_counter(rig, "outputs/out/lag_records", lag);
    cr_assert_eq(rig_counter(rig, "outputs/out/sent"), sent);
    cr_assert_eq(rig_counter(rig, "outputs/out/refused"), refused);
}

/* The outage ends at each point in the round of batches and probes. */
static void assert_outage_loses_nothing(int status, const char *settings) {
    struct mock mock = mock_listening();
    struct rig *rig = mock_start_agent(&mock, "", settings);
    bad_status = status;
    for (size_t outage = 0; outage < 3; outage++) {
        size_t first = outage * 300 + 1, last = first + 299;
        append_file("app.log", numbered("", first, last));
        most_records = 0;
        mock_play(&mock, fussy, 30 + outage);
        rig_await_trouble(rig, "out", text("HTTP %d: no", status));
        assert_counts(rig, (long long)first - 1, 0, 300);
        assert_same_text(sorted(mock_play_until_settled(&mock, mock_accepting, rig, (long long)last)),
                         numbered("", first, last));
        assert_counts(rig, (long long)last, 0, 0);
    }
}

Test(outage, of_400s) {
    assert_outage_loses_nothing(400, JSON_LINES);
}

Test(outage, of_422s_with_more_records_than_are_held) {
    assert_outage_loses_nothing(422, JSON_LINES ", batch: {max_records: 10}");
}

Test(outage, of_413s) {
    assert_outage_loses_nothing(413, JSON_LINES);
}

Test(outage, of_500s) {
    assert_outage_loses_nothing(500, JSON_LINES ", batch: {max_records: 10}");
}

Test(outage, is_not_hammered) {
    struct mock mock = mock_listening();
    mock_start_agent(&mock, numbered("", 1, 1000), "type: otlp, batch: {max_records: 10}, retry: {min_delay: 20ms}");
    mock_play(&mock, mock_rejecting, 1);
    int64_t start = clock_steady();
    mock_play(&mock, mock_rejecting, 12);
    /* A batch and a probe go between two waits, of which these are the shortest that jitter allows. */
    cr_assert_geq(clock_steady() - start, (20 + 40 + 80 + 160 + 320) * MILLISECOND);
}

Test(outage, keeps_a_forward_only_store_over_a_restart) {
    struct mock mock = mock_listening();
    write_file("app.log", numbered("", 1, 1000));
    struct rig *rig = rig_start(text(TAILING "stores: {main: {rotation: {max_records: 100}, retention: {until: "
                                             "forwarded}}}\noutputs: {out: {" JSON_LINES ", " MOCK_URL "}}",
                                     mock.port));
    mock_play(&mock, mock_rejecting, 20);
    rig_await_trouble(rig, "out", "it takes no record, so none counts as refused yet: HTTP 400: Client sent an HTTP");
    rig_await(rig, "", 1000);
    rig_kill(rig);
    mock_close(&mock);
    mock_listen(&mock);
    rig_restart(rig);
    assert_same_text(mock_play_until_settled(&mock, mock_accepting, rig, 1000), numbered("", 1, 1000));
}

static const char *every_other(struct mock *mock, const char *messages) {
    static bool is_broken;
    return ((is_broken = !is_broken) ? mock_rejecting : mock_accepting)(mock, messages);
}

Test(outage, of_one_of_two_servers_behind_a_balancer) {
    struct mock mock = mock_listening();
    struct rig *rig = mock_start_agent(&mock, numbered("", 1, 200), JSON_LINES ", batch: {max_records: 5}");
    assert_same_text(sorted(mock_play_until_settled(&mock, every_other, rig, 200)), numbered("", 1, 200));
}

Test(outage, that_comes_and_goes_is_not_taken_for_poison) {
    struct mock mock = mock_listening();
    struct rig *rig = mock_start_agent(&mock, numbered("", 1, 3), ONE_BY_ONE);
    /* The first record is taken at its second try. The second is then rejected many times after a probe was taken. */
    mock_play(&mock, mock_rejecting, 2);
    cr_assert_str_eq(mock_play(&mock, mock_accepting, 1), "1\n");
    mock_play(&mock, mock_rejecting, 1);
    cr_assert_str_eq(mock_play(&mock, mock_accepting, 1), "3\n");
    mock_play(&mock, mock_rejecting, 10);
    cr_assert_str_eq(mock_play_until_settled(&mock, mock_accepting, rig, 3), "2\n");
}

Test(outage, right_after_a_poison_record) {
    struct mock mock = mock_listening();
    struct rig *rig = mock_start_agent(&mock, "poison\n1\n", ONE_BY_ONE);
    cr_assert_str_eq(mock_play_until_settled(&mock, fussy, rig, 2), "1\n");
    append_file("app.log", numbered("", 2, 9));
    mock_play(&mock, mock_rejecting, 30);
    assert_counts(rig, 1, 1, 8);
}

Test(outage, that_lets_a_single_request_through) {
    struct mock mock = mock_listening();
    struct rig *rig = mock_start_agent(&mock, numbered("", 1, 100), JSON_LINES);
    mock_play(&mock, mock_rejecting, 1);
    cr_assert_str_eq(mock_play(&mock, mock_accepting, 1), "1\n");
    mock_play(&mock, mock_rejecting, 40);
    assert_counts(rig, 1, 0, 99);
}

static const char *taking_only_the_newest(struct mock *mock, const char *messages) {
    return (strcmp(messages, "1000\n") ? mock_rejecting : mock_accepting)(mock, messages);
}

Test(outage, that_lets_the_newest_record_through_costs_few_of_the_others) {
    struct mock mock = mock_listening();
    struct rig *rig = mock_start_agent(&mock, numbered("", 1, 1000), JSON_LINES);
    mock_play(&mock, taking_only_the_newest, 400);
    assert_counts(rig, 1, 100, 899);
    mock_play_until_settled(&mock, mock_accepting, rig, 1000);
    assert_counts(rig, 900, 100, 0);
}

Test(outage, that_begins_between_two_batches_in_flight) {
    struct mock mock = mock_listening(), requests[2];
    struct rig *rig = mock_start_agent(&mock, "1\n2\n", ONE_BY_ONE ", in_flight: 2");
    for (size_t i = 0; i < COUNT_OF(requests); i++) {
        mock.peer = -1;
        size_t number = strtoul(mock_take(&mock), NULL, 10);
        requests[number - 1] = mock;
    }
    mock_answer(&requests[0], 400, "Connection: close\r\n", SPAN(""));
    rig_await_counter(rig, "outputs/out/retries", 1);
    mock_answer(&requests[1], 200, "Connection: close\r\n", SPAN(""));
    mock.peer = -1;
    mock_play(&mock, mock_rejecting, 10);
    assert_counts(rig, 1, 0, 1);
}

/* `layout` has a p for each poison record and a dot for each good one. */
static void assert_only_poison_is_refused(const char *layout, const char *settings) {
    SCOPED_BUFFER struct buffer lines = { 0 };
    size_t good = 0, all = strlen(layout);
    for (const char *kind = layout; *kind; kind++)
        buffer_append(&lines, span_of(*kind == 'p' ? "poison\n" : text("%zu\n", ++good)));
    struct mock mock = mock_listening();
    struct rig *rig = mock_start_agent(&mock, buffer_string(&lines), settings);
    assert_same_text(sorted(mock_play_until_settled(&mock, fussy, rig, (long long)all)), numbered("", 1, good));
    assert_counts(rig, (long long)good, (long long)(all - good), 0);
    cr_assert_eq(rig_counter(rig, "outputs/out/maybe_kept"), 0);
}

Test(poison, first) {
    assert_only_poison_is_refused("p.........", JSON_LINES);
}

Test(poison, last_in_its_batch) {
    assert_only_poison_is_refused(".........p", JSON_LINES);
}

Test(poison, several_at_the_end_of_a_batch_wait_for_no_later_record) {
    assert_only_poison_is_refused(text("%sppp", repeated(".", 200)), JSON_LINES);
}

Test(poison, first_and_last) {
    assert_only_poison_is_refused("p.p", JSON_LINES);
}

Test(poison, in_every_batch) {
    assert_only_poison_is_refused(repeated("..p.pp.", 30),
                                  "type: http, batch: {max_records: 10}, retry: {bisect: true, "
                                  "min_delay: 2ms, max_delay: 10ms}");
}

Test(poison, more_in_a_row_than_are_held) {
    assert_only_poison_is_refused(text("..%s.", repeated("p", 100)), ONE_BY_ONE);
}

Test(poison, in_a_long_run_is_passed_with_a_few_records_after_it) {
    assert_only_poison_is_refused(text("%s..", repeated("p", 1000)), ONE_BY_ONE);
}

Test(poison, that_makes_the_server_fail) {
    bad_status = 500;
    assert_only_poison_is_refused(".....p....p..", JSON_LINES);
}

Test(poison, alone_waits_for_another_record_also_over_a_restart) {
    struct mock mock = mock_listening();
    struct rig *rig = mock_start_agent(&mock, "1\npoison\n", ONE_BY_ONE ", stop_timeout: 0");
    cr_assert_str_eq(mock_play(&mock, fussy, 10), "1\n");
    rig_await_trouble(rig, "out", "it takes no record");
    assert_counts(rig, 1, 0, 1);
    rig_stop(rig);
    mock_close(&mock);
    mock_listen(&mock);
    rig_restart(rig);
    mock_play(&mock, fussy, 10);
    append_file("app.log", "2\n");
    cr_assert_str_eq(mock_play_until_settled(&mock, fussy, rig, 2), "2\n");
    assert_counts(rig, 1, 1, 0);
    assert_contains(rig_command(rig, "status").out, "idle");
}

static void assert_is_halved(int status, const char *settings) {
    struct mock mock = mock_listening();
    bad_status = status;
    most_records = 100;
    struct rig *rig = mock_start_agent(&mock, numbered("", 1, 2030), text("%s, batch: {max_records: 1000}", settings));
    assert_same_text(mock_play_until_settled(&mock, fussy, rig, 2030), numbered("", 1, 2030));
    cr_assert_gt(rig_counter(rig, "outputs/out/halved"), 0);
}

Test(failing_batch, is_halved_for_a_429) {
    assert_is_halved(429, JSON_LINES);
}

Test(failing_batch, shrinks_faster_once_the_waits_are_long) {
    struct mock mock = mock_listening();
    mock_start_agent(&mock, numbered("", 1, 1024), JSON_LINES);
    static const size_t sizes[] = { 1024, 1024, 1024, 512, 64, 8, 1, 1 };
    for (size_t i = 0; i < COUNT_OF(sizes); i++)
        cr_assert_eq(count_of(mock_serve(&mock, 429), "\n"), sizes[i]);
}

Test(failing_batch, is_halved_for_a_504) {
    assert_is_halved(504, "type: otlp, " QUICK_RETRY);
}

Test(failing_batch, is_halved_for_a_400_that_its_size_may_have_caused) {
    assert_is_halved(400, "type: otlp, " QUICK_RETRY);
}

/* Newer versions than Debian's have this limit. The table of the manual has a partition for each month. */
static const char *clickhouse_with_partition_limit(struct mock *mock, const char *messages) {
    if (count_of(messages, "\n") <= 100)
        return mock_accepting(mock, messages);
    mock_answer(mock, 500, "X-ClickHouse-Exception-Code: 252\r\n",
                SPAN("Code: 252. DB::Exception: Too many partitions for single INSERT block (more than 100)."));
    return "";
}

Test(failing_batch, is_halved_for_too_many_partitions) {
    SCOPED_BUFFER struct buffer lines = { 0 };
    for (int month = 0; month < 300; month++)
        buffer_format(&lines, "%d-%02d-01T00:00:00Z monthly\n", 2000 + month / 12, month % 12 + 1);
    struct mock mock = mock_listening();
    struct rig *rig = mock_start_agent(&mock, buffer_string(&lines), "type: clickhouse, " QUICK_RETRY);
    assert_same_text(mock_play_until_settled(&mock, clickhouse_with_partition_limit, rig, 300), buffer_string(&lines));
}

/* Runs each command that the file names, and returns what they sent. */
static const char *send_again(struct mock *mock, const char *log) {
    size_t commands = count_of(read_file(log).data, "logyard replay");
    pid_t again = spawn("grep -o 'logyard replay.*' %s | sed 's/$/ -c data.yaml/' | sh -e 2>again.err", log);
    const char *sent = mock_play(mock, mock_accepting, commands);
    cr_assert_eq(reap(again, 0), 0);
    return sent;
}

Test(send_again, after_a_replay_has_none_of_the_outputs_filter) {
    struct mock mock = mock_listening();
    rig_configure("data", text("outputs: {out: {" JSON_LINES ", filter: level>=warn, " MOCK_URL "}}", mock.port));
    must("printf 'INFO poison\\nERROR between\\nINFO poison too\\nINFO good\\n' | logyard import -c data.yaml -");
    pid_t replay = spawn("exec logyard replay -c data.yaml out poison 2>replay.err");
    mock_play(&mock, fussy, 7); /* four tries, and the probes between them */
    cr_assert_eq(reap(replay, 0), 1);
    cr_assert_str_eq(send_again(&mock, "replay.err"), "INFO poison\nINFO poison too\n");
}

Test(send_again, after_the_agent_leaves_out_what_the_filter_did) {
    struct mock mock = mock_listening();
    struct rig *rig = mock_start_agent(&mock,
                                       "WARN 1 of the largest\nWARN 2 of the largest\nWARN 3 of the largest\n"
                                       "WARN 4\nWARN poison\nINFO between\nWARN 5\n",
                                       JSON_LINES ", filter: level>=warn, batch: {max_records: 3}");
    mock_play_until_settled(&mock, fussy, rig, 6);
    cr_assert_str_eq(send_again(&mock, "data.err"), "WARN poison\nWARN 5\n");
}

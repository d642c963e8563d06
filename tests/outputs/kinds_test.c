/* The outputs to ClickHouse, Loki, plain HTTP, Elasticsearch and files. */
#include <signal.h>
#include <sys/resource.h>

#include "tests/support/mock.h"

#define MESSAGE "it's a \"quote\", a \\ and a ); DROP TABLE logs"
#define FROM_SYSLOG "<27>1 2026-12-19T08:00:00.25Z web-01 db 77 - [a@1 b=\"1\" b=\"2\"] " MESSAGE "\n"

static struct rig *start_with(const char *settings) {
    struct rig *rig = rig_start(text(TAILING SYSLOG_INPUT "outputs: {out: {" HASTY ", %s}}", settings));
    tcp_send(rig_port(rig, "tcp"), FROM_SYSLOG);
    return rig;
}

static const char *ask_clickhouse(int port, const char *statement) {
    write_file("statement.sql", statement);
    return must("curl -sS --fail-with-body -u default:s3cret --data-binary @statement.sql 127.0.0.1:%d", port);
}

Test(clickhouse, takes_rows_into_the_table_of_the_manual) {
    int port = free_port();
    write_file("clickhouse.xml",
               text("<yandex><logger><console>1</console><level>error</level></logger><listen_host>127.0.0.1</"
                    "listen_host><http_port>%d</http_port>"
                    "<path>%s/clickhouse/</path><mark_cache_size>1000000</mark_cache_size><timezone>UTC</"
                    "timezone><profiles><default/></profiles><quotas><default/></quotas>"
                    "<users><default><password>s3cret</password><networks><ip>127.0.0.1</ip></"
                    "networks><profile>default</profile><quota>default</quota></default></users></yandex>",
                    port, scratch_dir()));
    spawn("LD_LIBRARY_PATH=$(dirname $PEERS/usr/lib/*/libclickhouse.so.*.*.*) exec clickhouse-server "
          "--config-file=clickhouse.xml >clickhouse.err 2>&1");
    AWAIT(is_listening(port), "ClickHouse does not start:\n%s", read_file("clickhouse.err").data);
    write_file("password", "wrong\n");
    struct rig *rig = start_with(
        text("type: clickhouse, " MOCK_URL ", username: default, password_file: password, compression: gzip", port));
    rig_await_trouble(rig, "out", "Wrong password");
    write_file("password", "s3cret\n");
    rig_await_trouble(rig, "out", "doesn't exist");
    ask_clickhouse(port, must("sed -n '/^CREATE TABLE/,/;$/p' " SOURCE_DIR "/docs/outputs.md"));
    append_file("app.log", text("1969-07-20T20:17:40Z landed\n2200-01-01T00:00:00Z later\nbad \xff\n%s",
                                numbered("line ", 1, 20000)));
    rig_await_counter(rig, "outputs/out/sent", 20004);
    cr_assert_eq(rig_counter(rig, "outputs/out/not_utf8"), 1);
    cr_assert_str_eq(ask_clickhouse(port, "SELECT time, time_ns, level, host, message, visitParamExtractString(attrs, "
                                          "'pid') FROM logs WHERE app = 'db' FORMAT TSVRaw"),
                     "2026-12-19 08:00:00\t1797667200250000000\terror\tweb-01\t" MESSAGE "\t77\n");
    must("logyard replay -c data.yaml out '*'");
    cr_assert_str_eq(ask_clickhouse(port, "SELECT count(), uniqExact(message) FROM logs FINAL"), "20004\t20004\n");
    rig_stop(rig);
}

Test(loki_output, arrives_at_a_loki_input_with_labels_and_metadata) {
    struct rig *central = rig_configure("central", "api: {listen: " ANY_PORT "}");
    rig_restart(central);
    struct rig *rig = start_with(text("type: loki, compression: gzip, " MOCK_URL, rig_port(central, "api:")));
    json_t *records = rig_await_json(central, "app=db host=web-01 level=error pid=77 a_1_b=1", 1);
    cr_assert_str_eq(
        text("%s %s %s", at(records, "0/source_time"), at(records, "0/message"), at(records, "0/attrs/ref")),
        text("2026-12-19T08:00:00.25Z " MESSAGE " %s", at(rig_await_json(rig, "", 1), "0/ref")));
    append_file("app.log", numbered("line ", 1, 20000));
    assert_same_text(rig_await(central, "app=app.log", 20000), numbered("line ", 1, 20000));
    rig_stop(rig);
}

Test(loki_output, reads_the_documented_replies) {
    struct mock mock = mock_new();
    mock_listen(&mock);
    struct rig *rig = start_with(
        text("type: loki, labels: [level, a@1.b, absent], headers: {X-Scope-OrgID: team}, " MOCK_URL, mock.port));
    static const int statuses[] = { 429, 500, 260, 204 };
    for (size_t i = 0; i < COUNT_OF(statuses); i++) {
        mock_serve(&mock, statuses[i]);
        cr_assert_str_eq(at(parse_json(mock.body.data), "streams/0/stream"), "{\"level\":\"error\",\"a_1_b\":\"1\"}");
    }
    cr_assert(strstr(mock.head, "POST /loki/api/v1/push ") && strstr(mock.head, "x-scope-orgid: team\r\n"));
    cr_assert_str_eq(at(parse_json(mock.body.data), "streams/0/values/0/0"), "1797667200250000000");
    cr_assert_str_eq(at(parse_json(mock.body.data), "streams/0/values/0/2/host"), "web-01");
    append_file("app.log", "no labels\n");
    mock_serve(&mock, 204);
    cr_assert_str_eq(at(parse_json(mock.body.data), "streams/0/stream"), "{\"job\":\"logyard\"}");
    rig_await_counter(rig, "outputs/out/sent", 2);
}

Test(http_output, json_lines_arrive_at_a_victorialogs_path) {
    struct rig *central = rig_configure("central", "api: {listen: " ANY_PORT "}");
    rig_restart(central);
    start_with(text("type: http, url: \"http://127.0.0.1:%d/insert/jsonline?_msg_field=message&_time_field=time\"",
                    rig_port(central, "api:")));
    json_t *records = rig_await_json(central, "host=web-01 level=error attrs.app=db", 1);
    cr_assert_str_eq(text("%s %s", at(records, "0/source_time"), at(records, "0/message")),
                     "2026-12-19T08:00:00.25Z " MESSAGE);
}

Test(http_output, bulk_items_are_settled_one_by_one) {
    struct mock mock = mock_new();
    mock_listen(&mock);
    must("printf 'new\\nthere\\nbusy\\nbad\\n' | logyard import --data data -");
    struct rig *rig =
        rig_start(text("outputs: {out: {type: http, format: elasticsearch, index: logs-app, start: beginning, " HASTY
                       ", " MOCK_URL "}}",
                       mock.port));
    json_t *records = rig_await_json(rig, "", 4);
    mock_take(&mock);
    assert_contains(mock.head, "POST /_bulk ");
    assert_contains(mock.body.data, text("{\"create\":{\"_index\":\"logs-app\",\"_id\":\"%s\"}}\n{\"@timestamp\":\"",
                                         at(records, "0/ref")));
    mock_answer(&mock, 200, "", SPAN("<html>It works</html>"));
    cr_assert_str_eq(mock_take(&mock), "new\nthere\nbusy\nbad\n");
    mock_answer(&mock, 200, "",
                SPAN("{\"took\": 3, \"errors\": true, \"items\": [{\"create\": {\"status\": 201}}, {\"create\": "
                     "{\"status\": 409}},\n"
                     "{\"create\": {\"status\": 429, \"error\": {\"type\": \"es_rejected_execution_exception\"}}}, "
                     "{\"create\": {\"status\": 400, \"error\": {\"type\": \"mapper_parsing_exception\"}}}]}"));
    cr_assert_str_eq(mock_take(&mock), "busy\n");
    mock_answer(&mock, 200, "", SPAN("{\"errors\":false,\"items\":[{\"create\":{\"status\":201}}]}"));
    rig_await_counter(rig, "outputs/out/sent", 3);
    assert_contains(rig_log(rig), text(" refs=%s'", at(records, "3/ref")));
    assert_contains(rig_log(rig), "mapper_parsing_exception");
}

Test(file_output, loses_nothing_under_logrotate) {
    struct rig *rig = rig_start(TAILING "outputs: {out: {type: file, path: out.log, format: raw, " HASTY "}}");
    write_file("rotate.conf", text("%s/out.log {\n rotate 9\n create\n postrotate\n kill -HUP %d\n endscript\n}\n",
                                   scratch_dir(), rig->pid));
    for (size_t round = 1; round <= 4; round++) {
        append_file("app.log", numbered("line ", round * 10000 - 9999, round * 10000));
        AWAIT(read_file("out.log").size, "the new file stays empty");
        must("chmod 644 rotate.conf; logrotate -f -s rotate.state rotate.conf");
        AWAIT(count_of(rig_log(rig), "reloaded") == round, "no signal");
    }
    rig_await_counter(rig, "outputs/out/sent", 40000);
    must("cat $(ls -r out.log*) | cmp - app.log");
}

Test(file_output, waits_for_its_folder_and_for_room_and_tears_no_line) {
    struct rig *rig = start_with("type: file, path: later/out.log, format: json");
    rig_await_trouble(rig, "out", "No such file");
    must("mkdir soon; head -c 100000 /dev/zero | tr '\\0' x >soon/out.log; mv soon later");
    rig_await_counter(rig, "outputs/out/sent", 1);
    rig_limit_file_size(rig, 102000);
    append_file("app.log", numbered("line ", 1, 100));
    rig_await_trouble(rig, "out", "File too large");
    rig_limit_file_size(rig, RLIM_INFINITY);
    rig_await_counter(rig, "outputs/out/sent", 101);
    json_t *records = parse_json(must("sed '1s/.*/[/; 2,$s/$/,/; $s/,$/]/' later/out.log"));
    cr_assert_eq(json_array_size(records), 101);
    cr_assert_str_eq(text("%s %s %s", at(records, "0/time"), at(records, "0/host"), at(records, "100/message")),
                     "2026-12-19T08:00:00.25Z web-01 line 100");
}

Test(file_output, to_stdout_is_text_and_a_reader_that_sleeps_holds_up_no_stop) {
    write_file("app.log", text("2026-12-19T08:00:00Z WARN \x1b[2Jgone\n%s", numbered("line ", 1, 20000)));
    struct rig *rig =
        rig_configure("data", TAILING "outputs: {out: {type: file, path: \"-\", timeout: 100ms, stop_timeout: 100ms}}");
    must("mkfifo pipe");
    rig->prefix = "1<>pipe";
    rig_restart(rig);
    rig_await_trouble(rig, "out", "does not read");
    cr_assert_str_eq(must("head -1 pipe"),
                     "2026-12-19T08:00:00.000Z WARN  app.log: 2026-12-19T08:00:00Z WARN \\x1b[2Jgone\n");
    rig_stop(rig);
}

#include <signal.h>

#include "tests/support/rig.h"
#include "tests/support/sockets.h"

static struct rig *imported(const char *lines) {
    struct rig *rig = rig_configure("data", "");
    write_file("app.log", lines);
    cr_assert_eq(rig_command(rig, "import app.log").code, 0);
    return rig;
}

Test(query, prints_all_four_forms) {
    struct rig *rig = imported("2024-01-15T10:30:45.5Z ERROR a,\"b\" \x1b[2J\xff\n=plain\n");
    cr_assert_str_eq(rig_query(rig, "raw", ""), "2024-01-15T10:30:45.5Z ERROR a,\"b\" \x1b[2J\xff\n=plain\n");
    cr_assert_str_eq(rig_query(rig, "text", "a"),
                     "2024-01-15T10:30:45.500Z ERROR app.log: 2024-01-15T10:30:45.5Z ERROR a,\"b\" \\x1b[2J\\xff\n");
    json_t *records = rig_await_json(rig, "", 2);
    cr_assert_str_eq(at(records, "0/source_time"), "2024-01-15T10:30:45.5Z");
    cr_assert_str_eq(at(records, "0/attrs/file"), text("%s/app.log", scratch_dir()));
    assert_contains(at(records, "0/message"), "\x1b[2J\xef\xbf\xbd");
    cr_assert_str_eq(text("%s %s %s %s", at(records, "1/level"), at(records, "1/source_time"), at(records, "1/raw"),
                          at(records, "1/store")),
                     "null null (absent) main");
    cr_assert_str_eq(must("logyard query --data data -o csv | python3 -c 'import csv, sys; "
                          "print([(r[\"level\"], r[\"message\"][-11:-6]) for r in csv.DictReader(sys.stdin)])'"),
                     "[('error', 'a,\"b\"'), ('', \"'\")]\n");
    cr_assert_str_eq(rig_query(rig, "json", "* | stats count"), "{\"count\":2}\n");
    cr_assert_str_eq(rig_query(rig, "json", "absent | stats count"), "{\"count\":0}\n");
    cr_assert_str_eq(rig_query(rig, "text", "absent"), "");
}

Test(query, a_terminal_gets_colour_and_import_a_progress_bar) {
    write_file("app.log", "ERROR \x1b]0;title\a\n");
    const char *screen = must("TERM=xterm script -qec 'logyard import --data d app.log; logyard query --data d; "
                              "logyard query --data d -o raw' /dev/null");
    assert_contains(screen, "[########################] 100%");
    assert_contains(screen, "\x1b[1;31mERROR\x1b[0m");
    cr_assert_eq(count_of(screen, "\\x1b]0;title\\x07"), 2);
    cr_assert_eq(count_of(must("NO_COLOR=1 script -qec 'logyard query --data d' /dev/null"), "\x1b"), 0);
}

Test(query, directives_steer_the_search) {
    struct rig *rig = imported("2020-01-01T00:00:00Z one limit=5\n2021-01-01T00:00:00Z two\nthree\n");
    const char *first_write = at(rig_await_json(rig, "", 3), "2/write_time"),
               *ref = at(rig_await_json(rig, "two", 1), "0/ref");
    const char *const cases[][2] = {
        { "limit=2", "one two" },
        { "reverse=true limit=2", "three two" },
        { "one OR three reverse=true", "three one" },
        { "\"limit\"=5", "one" },
        { "limit=0", "" },
        { "last=1h", "one two three" },
        { "end=-1h", "" },
        { text("start=%s three", first_write), "three" },
        { text("end=%s three", first_write), "" },
        { "source_start=2020-06-01", "two" },
        { "source_end=2021-01-01T00:00Z", "one" },
        { "ingest_end=2021-01-01", "" },
        { "time>2020-06-01", "two three" },
        { text("after=%s", ref), "three" },
        { text("after=%s reverse=true", ref), "one" },
        { "store=main two", "two" },
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        write_file("found", rig_query(rig, "raw", cases[i][0]));
        cr_expect_str_eq(must("printf '%%s' \"$(grep -oE 'one|two|three' found | xargs)\""), cases[i][1], "%s",
                         cases[i][0]);
    }
}

Test(commands, a_wrong_call_exits_2_and_a_failure_1) {
    struct rig *rig = imported("line\n");
    static const struct {
        const char *command, *says;
        int code;
    } cases[] = {
        { "query 'a AND (b'", "\n  a AND (b\n        ^", 2 },
        { "query 'last=soon'", "such as 15m", 2 },
        { "query 'store=mian'", "did you mean \"main\"", 2 },
        { "query '(limit=1)'", "write \"limit\"", 2 },
        { "query '* | frobnicate'", "^", 2 },
        { "query -o xml", "text, raw, json, csv", 2 },
        { "query --nope", "--nope is not an option", 2 },
        { "query -f reverse=true", "no end", 2 },
        { "qeury", "did you mean \"query\"", 2 },
        { "seal now", "takes no arguments", 2 },
        { "import", "name the files", 2 },
        { "import --store ../x app.log", "cannot be a name", 2 },
        { "import app.log missing.log", "missing.log: No such file", 1 },
        { "import data", "is a directory", 1 },
        { "query --data nowhere", "no data directory nowhere", 1 },
        { "query >/dev/full", "No space left", 1 },
        { "import --data app.log/x app.log", "app.log/x", 1 },
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct outcome outcome = rig_command(rig, cases[i].command);
        cr_expect_eq(outcome.code, cases[i].code, "%s", cases[i].command);
        assert_contains(outcome.err, cases[i].says);
    }
    cr_assert_eq(rig_count(rig, ""), 1);
    assert_contains(must("logyard import --help"), "--time-format");
    assert_contains(must("logyard import --help | grep -F -e '--unwrap=true|false'"), "; true by default");
    assert_contains(must("logyard --version"), "logyard " LOGYARD_VERSION);
}

Test(query, a_closed_pipe_ends_it_quietly) {
    imported(numbered("line ", 1, 100000));
    cr_assert_str_eq(must("{ logyard query --data data -o raw 2>&1; echo $? >code; } | head -1; cat code"),
                     "line 1\n0\n");
}

Test(query, follows_across_seals_restarts_and_stores) {
    struct rig *rig = rig_start("inputs:\n" SYSLOG_INPUT
                                "stores: {all: {rotation: {max_records: 7}}, hot: {type: memory, filter: n}}\n");
    tcp_send(rig_port(rig, "tcp"), numbered("n ", 1, 10));
    rig_await(rig, "", 10);
    pid_t follower = spawn("exec logyard query -c data.yaml -f -o raw >followed");
    tcp_send(rig_port(rig, "tcp"), numbered("n ", 11, 50));
    AWAIT(count_of(read_file("followed").data, "\n") >= 50, "nothing was followed");
    rig_stop(rig);
    write_file("more", numbered("n ", 51, 60));
    rig_command(rig, "import more");
    rig_restart(rig);
    tcp_send(rig_port(rig, "tcp"), numbered("n ", 61, 70));
    AWAIT(count_of(read_file("followed").data, "\n") >= 70, "following stopped");
    cr_assert_eq(reap(follower, SIGINT), 0);
    assert_same_text(read_file("followed").data, numbered("n ", 1, 70));
}

static void import_everything(struct rig *rig) {
    write_file("plain", numbered("line ", 1, 30000));
    write_file("a", numbered("line ", 30001, 30010));
    write_file("b", numbered("line ", 30011, 60000));
    must("gzip a b; cat a.gz b.gz >both.gz; echo 'line 60001' | zstd >c.zst; printf 'line 60002' | logyard import -c "
         "data.yaml plain both.gz c.zst -");
    assert_same_text(rig_query(rig, "raw", ""), numbered("line ", 1, 60002));
    cr_assert_eq(rig_counter(rig, "stores/main/active_chunks"), 0);
    write_file("old", "Mar  1 10:00:00 x\n");
    must("touch -d 2019-02-01 old; logyard import -c data.yaml --store other --timezone +02:00 --attrs env=prod old");
    cr_assert_str_eq(at(rig_await_json(rig, "store=other env=prod", 1), "0/source_time"), "2018-03-01T08:00:00Z");
}

Test(import, reads_plain_packed_and_piped_files_alone) {
    import_everything(rig_configure("data", ""));
}

Test(import, does_the_same_through_a_running_agent) {
    struct rig *rig = rig_start("memory_limit: 1MiB\n");
    import_everything(rig);
    rig_stop(rig);
}

Test(import, keeps_what_came_before_the_damage_in_a_packed_file) {
    write_file("a", numbered("line ", 1, 50000));
    write_file("b", "last\n");
    struct outcome outcome = shell("gzip a; truncate -s 50000 a.gz; logyard import --data d a.gz b");
    cr_assert_eq(outcome.code, 1);
    assert_contains(outcome.err, "a.gz: its compressed data is damaged");
    cr_assert_str_eq(must("logyard query --data d -o raw '20000 OR last'"), "line 20000\nlast\n");
}

Test(import, names_a_packing_that_it_cannot_read_and_stores_none_of_its_bytes) {
    write_file("a", numbered("line ", 1, 1000));
    write_file("host.com.br", "text\n");
    must("xz -k a && tar czf a.tgz a");
    struct outcome outcome = shell("logyard import --data d a.xz a.tgz host.com.br");
    cr_assert_eq(outcome.code, 1);
    assert_contains(outcome.err, "a.xz: it is packed with xz");
    assert_contains(outcome.err, "a.tgz: it is packed with tar");
    cr_assert_str_eq(must("logyard query --data d -o raw"), "text\n");
}

Test(import, several_at_once_take_turns) {
    write_file("a", numbered("line ", 1, 20000));
    cr_assert_str_eq(
        must("for i in 1 2 3 4; do logyard import --data d a & done; wait; logyard query --data d '| stats count'"),
        "80000\n");
}

Test(run, a_port_in_use_and_a_second_writer_are_named) {
    struct rig *rig = rig_start("inputs:\n" SYSLOG_INPUT);
    struct outcome second = rig_command(rig, "run");
    cr_assert_eq(second.code, 1);
    assert_contains(second.err, text("another logyard (process %d)", rig->pid));
    int port = rig_port(rig, "tcp");
    second =
        rig_command(rig_configure("other", text("inputs: {a: {type: syslog, tcp: \"127.0.0.1:%d\"}}", port)), "run");
    cr_assert_eq(second.code, 1);
    assert_contains(second.err, text("input a: cannot listen on tcp 127.0.0.1:%d: Address already in use", port));
    assert_contains(rig_command(rig, "status").out, text("tcp 127.0.0.1:%d", port));
    rig_stop(rig);
}

Test(run, with_no_configuration_its_own_hints_work) {
    /* The default ports are fixed, so the test runs in namespaces with its own network and /etc/logyard. */
    if (shell("unshare -rnm true").code != 0)
        cr_skip_test("this host does not allow namespaces");
    write_file("story", "python3 -c 'import fcntl, socket, struct; fcntl.ioctl(socket.socket(), 0x8914, "
                        "struct.pack(\"16sH22x\", b\"lo\", 1))'\n"
                        "[ ! -d /etc/logyard ] || mount -t tmpfs none /etc/logyard\n"
                        "echo hello file >a.log; : >err; logyard run --data d --tail '*.log' 2>err &\n"
                        "until grep -q 'find it' err; do sleep 0.1; kill -0 $!; done\n"
                        "eval \"$(sed -n 's/  send a log://p' err)\"\n"
                        "until [ $(eval \"$(sed -n 's/  find it://p' err)\" | wc -l) = 2 ]; do sleep 0.1; done\n"
                        "curl -sf 127.0.0.1:9428/health; kill $!; wait $!; cat err\n");
    const char *said = must("unshare -rnm sh -e story");
    assert_contains(said, "OK\nlogyard: data is in d\n");
    assert_contains(said, "udp 127.0.0.1:5514, tcp 127.0.0.1:5514");
    assert_contains(said, "http 127.0.0.1:4318");
}

#include <signal.h>

#include "core/base/file.h"
#include "tests/support/rig.h"
#include "tests/support/sockets.h"

static struct span wire_of(const json_t *example) {
    const json_t *wire = json_object_get(example, "wire");
    if (wire)
        return (struct span){ json_string_value(wire), json_string_length(wire) };
    char *bytes = text("%s", at(example, "wire_hex"));
    size_t size = strlen(bytes) / 2;
    for (size_t i = 0; i < size; i++)
        bytes[i] = (char)(ascii_hex_value(bytes[2 * i]) * 16 + ascii_hex_value(bytes[2 * i + 1]));
    return (struct span){ bytes, size };
}

/* Without the zeros that end a fraction, and without the year if the sender gave none: that depends on today. */
static const char *comparable_time(const char *time, struct span wire) {
    if (!ascii_is_digit(*time))
        return time;
    struct span trimmed = span_until(span_of(time), 'Z');
    while (span_find(trimmed, '.') && (span_ends_with(trimmed, SPAN("0")) || span_ends_with(trimmed, SPAN("."))))
        trimmed.size--;
    return text_of(span_skip(trimmed, strstr(text_of(wire), "2026") ? 0 : 4));
}

static void check_example(const json_t *example, const json_t *record) {
    const char *key, *id = at(example, "id");
    json_t *expected = json_object_get(example, "expect"), *value;
    json_object_foreach(json_object_get(expected, "attrs"), key, value)
        cr_expect(json_equal(value, json_object_get(json_object_get(record, "attrs"), key)), "%s: %s", id, key);
    json_object_foreach(expected, key, value) {
        const char *wanted = at(value, ""),
                   *found = at(record, json_object_get(record, key) ? key : text("attrs/%s", key));
        if (!strcmp(key, "message_contains"))
            assert_contains(at(record, "message"), wanted);
        else if (!strcmp(key, "source_time"))
            cr_expect_str_eq(comparable_time(found, wire_of(example)), comparable_time(wanted, wire_of(example)),
                             "%s: %s", id, found);
        else if (strcmp(key, "attrs") != 0)
            cr_expect_str_eq(found, json_is_null(value) ? "(absent)" : wanted, "%s: %s is %s", id, key, found);
    }
    if (!json_object_get(expected, "host") && !strstr(id, "no-pri") && !strstr(id, "leap"))
        cr_expect_str_eq(at(record, "attrs/host"), "127.0.0.1", "%s", id);
}

/* The cases have invented names and model-labelled values. */
Test(syslog, datagrams_from_many_kinds_of_sender) {
    struct rig *rig = rig_start("inputs:\n" SYSLOG_INPUT);
    SCOPED_FD int fd = udp_connect(rig_port(rig, "udp"));
    SCOPED_BUFFER struct buffer all = { 0 };
    json_t *examples = parse_json("[]");
    for (struct span lines = read_file(SOURCE_DIR "/tests/inputs/syslog_cases.jsonl"); lines.size;) {
        json_t *example = parse_json(text_of(span_split(&lines, '\n')));
        json_array_append(examples, example);
        send_bytes(fd, wire_of(example));
        buffer_append(&all, wire_of(example));
        buffer_push(&all, '\n');
    }
    json_t *records = rig_await_json(rig, "", 32);
    for (size_t i = 0; i < json_array_size(examples); i++)
        check_example(json_array_get(examples, i), json_array_get(records, i));
    struct outcome raw = rig_command(rig, "query -o raw");
    cr_assert(span_equal((struct span){ raw.out, raw.out_size }, buffer_span(&all)));
    rig_stop(rig);
}

Test(syslog, logger_over_every_transport) {
    struct rig *rig = rig_start("inputs:\n" SYSLOG_INPUT);
    int udp = rig_port(rig, "udp"), tcp = rig_port(rig, "tcp");
    must("logger -n 127.0.0.1 -P %d -t db -p local7.err --msgid M1 --sd-id a@1 --sd-param 'k=\"v\"' hello udp", udp);
    must("logger -n 127.0.0.1 -P %d -t db --rfc3164 --id=42 hello old", udp);
    must("logger -n 127.0.0.1 -P %d -t db -T hello lines; logger -n 127.0.0.1 -P %d -t db -T --octet-count "
         "'hello\ncounted'",
         tcp, tcp);
    rig_await(rig, "hello app=db time>-1h peer=127.0.0.1", 4);
    cr_assert_str_eq(
        at(rig_await_json(rig, "level=error facility=local7 severity=err msgid=M1 a@1.k=v", 1), "0/message"),
        "hello udp");
    cr_assert_str_eq(at(rig_await_json(rig, "pid=42", 1), "0/message"), "hello old");
    cr_assert_str_eq(at(rig_await_json(rig, "counted", 1), "0/message"), "hello\ncounted");
    rig_stop(rig);
}

Test(syslog, ipv6) {
    if (shell("python3 -c 'import socket; socket.socket(socket.AF_INET6).bind((\"::1\", 0))'").code != 0)
        cr_skip_test("this host has no IPv6 loopback");
    struct rig *rig = rig_start("inputs: {net: {type: syslog, udp: \"[::1]:0\", tcp: \"[::1]:0\"}}");
    must("logger -n ::1 -P %d one; logger -n ::1 -T -P %d two", rig_port(rig, "udp"), rig_port(rig, "tcp"));
    cr_assert_eq(count_of(rig_await(rig, "peer=::1", 2), "\n"), 2);
    rig_stop(rig);
}

Test(syslog, a_malformed_or_oversize_message_spares_its_neighbours) {
    struct rig *rig = rig_start("max_record_size: 100\ninputs:\n" SYSLOG_INPUT);
    tcp_send(rig_port(rig, "tcp"),
             text("<14>one\n<999>\xff junk\n<14>x%s\n<14>two\n20 <14>short", repeated("é", 100000)));
    assert_same_text(rig_await(rig, "", 5),
                     text("<14>one\n<999>\xff junk\n<14>x%s\n<14>two\n<14>short\n", repeated("é", 47)));
    cr_assert_str_eq(at(rig_await_json(rig, "truncated=true", 2), "0/truncated"), "true");
    cr_assert_eq(rig_counter(rig, "inputs/net/truncated"), 2);
    cr_assert_eq(rig_counter(rig, "inputs/net/unparsed"), 1);
    rig_stop(rig);
}

Test(syslog, the_wrong_protocol_is_named_once) {
    struct rig *rig = rig_start("inputs:\n" SYSLOG_INPUT);
    shell("curl -s https://127.0.0.1:%d; curl -s https://127.0.0.1:%d", rig_port(rig, "tcp"), rig_port(rig, "tcp"));
    cr_assert_eq(rig_counter(rig, "inputs/net/rejected"), 2);
    cr_assert_eq(count_of(rig_log(rig), "127.0.0.1 speaks TLS"), 1);
    rig_stop(rig);
}

Test(syslog, a_datagram_is_one_message_unless_split) {
    struct rig *rig =
        rig_start("inputs: {net: {type: syslog, udp: " ANY_PORT ", split_datagrams: true, timezone: Asia/Tokyo}}");
    SCOPED_FD int fd = udp_connect(rig_port(rig, "udp"));
    send_text(fd, text("<14>Jan 15 2024 10:00:00 box a: one\n<14>%s\n", repeated("x", 65000)));
    json_t *records = rig_await_json(rig, "", 2);
    cr_assert_str_eq(at(records, "0/source_time"), "2024-01-15T01:00:00Z");
    cr_assert_eq(strlen(at(records, "1/message")), 65000);
    rig_stop(rig);
}

Test(syslog, sigterm_keeps_all_that_was_received) {
    struct rig *rig = rig_start("inputs:\n" SYSLOG_INPUT);
    SCOPED_FD int udp = udp_connect(rig_port(rig, "udp")), open = tcp_connect(rig_port(rig, "tcp"));
    kill(rig->pid, SIGSTOP);
    for (int i = 0; i < 100; i++)
        send_text(udp, "<14>udp");
    tcp_send(rig_port(rig, "tcp"), numbered("<14>closed ", 1, 2000));
    send_text(open, "<14>open\n<14>unfinished");
    kill(rig->pid, SIGTERM);
    cr_assert_eq(reap(rig->pid, SIGCONT), 0);
    cr_assert_eq(rig_count(rig, ""), 2102);
    cr_assert_eq(rig_counter(rig, "stores/main/active_chunks"), 0);
}

Test(syslog, rsyslog_forwards_over_tcp) {
    struct rig *rig = rig_start("inputs:\n" SYSLOG_INPUT "stores: {errors: {filter: level=error}, rest: {filter: +}}");
    write_file("in.log", numbered("line ", 1, 1000));
    write_file(
        "rsyslog.conf",
        text("global(workDirectory=\"%1$s\") module(load=\"imfile\")\n"
             "input(type=\"imfile\" file=\"%1$s/in.log\" tag=\"db:\" severity=\"err\")\n"
             "if $programname == 'db' then {\n"
             "action(type=\"omfwd\" target=\"127.0.0.1\" port=\"%2$d\" protocol=\"tcp\")\n"
             "action(type=\"omfwd\" target=\"127.0.0.1\" port=\"%2$d\" protocol=\"tcp\" tcp_framing=\"octet-counted\" "
             "template=\"RSYSLOG_SyslogProtocol23Format\") }\n",
             scratch_dir(), rig_port(rig, "tcp")));
    pid_t rsyslog = spawn_rsyslog("rsyslog.conf");
    rig_await(rig, "store=errors app=db", 2000);
    cr_assert_eq(rig_count(rig, "message=\"line 1000\""), 2);
    cr_assert_eq(rig_count(rig, "store=rest"), 0);
    reap(rsyslog, SIGTERM);
    rig_stop(rig);
}

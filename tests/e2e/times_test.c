/* --since, --until, -n and time zones, through the real command and the API. */
#include "tests/support/rig.h"

/* New York's clocks went back at 06:00 UTC on 2 November 2025. */
static struct rig *import_lines(struct rig *rig) {
    write_file("app.log", "2025-11-02T03:30:00Z n=1\n2025-11-02T05:30:00Z n=2\n2025-11-02T06:30:00Z n=3\n"
                          "2025-11-03T04:30:00Z n=4\n2025-11-05T05:30:00Z n=5\n");
    cr_assert_eq(rig_command(rig, "import app.log").code, 0);
    return rig;
}

/* Returns the values of n that a command prints. */
static const char *numbers(const char *arguments) {
    return must("logyard query --data data -o raw %s | sed 's/.*=//' | tr -d '\\n'", arguments);
}

Test(times, since_until_and_n_select_as_in_journalctl) {
    static const char *const cases[][2] = {
        { "--since '2025-11-02 05:30' --until 2025-11-03T04:30Z", "23" },
        { "-S @1762144200", "456" },
        { "--since 2025-11-02 --until 2025-11-03 --timezone America/New_York", "234" },
        { "--timezone +09:00 'time<2025-11-02T15:00'", "12" },
        { "--since '2 hours ago'", "6" },
        { "--since '-1 day 30min' --until tomorrow", "6" },
        { "--since 15m", "6" },
        { "--until '1 hour ago' -n 2", "45" },
        { "-n 2", "56" },
        { "-n 0", "" },
        { "-n 99", "123456" },
        { "--lines all", "123456" },
        { "-n 2 reverse=true", "65" },
        { "-n 2 order=time reverse=true", "65" },
        { "-n 2 '| head 3'", "23" },
        { "-n 2 '| where n<5'", "34" },
        { "-n 2 '| count'", "6" },
        { "-n 1 -B 1 'n<5'", "34" },
        { "-f -n 3 limit=2", "45" },
    };
    struct rig *rig = import_lines(rig_configure("data", ""));
    must("echo n=6 | logyard import --data data -");
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        cr_expect_str_eq(numbers(cases[i][0]), cases[i][1], "%s gave %s", cases[i][0], numbers(cases[i][0]));
    cr_assert_str_eq(rig_command(rig, "fields n -o raw --until 2025-11-02T04:00Z").out, "1\t1\n");
}

Test(times, a_wrong_flag_is_named) {
    static const char *const cases[][2] = {
        { "--since soon", "--since" },
        { "--until '99999999999 years ago'", "--until" },
        { "--since today --until yesterday", "later than" },
        { "-n few", "-n takes" },
        { "--timezone Mars/Olympus", "no zone" },
    };
    struct rig *rig = import_lines(rig_configure("data", ""));
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct outcome outcome = rig_command(rig, text("query %s", cases[i][0]));
        cr_assert_eq(outcome.code, 2, "%s", cases[i][0]);
        assert_contains(outcome.err, cases[i][1]);
    }
}

static const char *on_terminal_in_new_york(const char *arguments) {
    write_file("ask.sh", text("TZ=America/New_York logyard query --data data %s", arguments));
    return must("NO_COLOR=1 script -qec 'sh ask.sh' /dev/null | tr -d '\\r'");
}

Test(times, a_terminal_has_the_readers_zone_and_a_pipe_has_utc) {
    import_lines(rig_configure("data", ""));
    assert_contains(on_terminal_in_new_york("'time<2025-11-02'"), "2025-11-01T23:30:00.000-04:00 ");
    assert_contains(on_terminal_in_new_york("--timezone Asia/Kolkata n=1"), "2025-11-02T09:00:00.000+05:30 ");
    const char *days = on_terminal_in_new_york("'| stats count by bin(1d)'");
    assert_contains(days, "\n2025-11-02T00:00:00-04:00      3");
    assert_contains(days, "\n2025-11-03T00:00:00-05:00");
    assert_contains(days, "\n2025-11-04T00:00:00-05:00");
    cr_assert_eq(count_of(days, "\n"), 6, "%s", days);
    const char *piped = "TZ=America/New_York logyard query --data data %s";
    assert_contains(must(piped, "'time<2025-11-02'"), "2025-11-02T03:30:00.000Z ");
    assert_contains(must(piped, "-o raw '| stats count by bin(1d)'"), "2025-11-02T00:00:00Z\t3\n");
    cr_assert_str_eq(must(piped, "--timezone America/New_York -o raw 'n in (2, 3) | stats count by bin(1h)'"),
                     "2025-11-02T05:00:00Z\t1\n2025-11-02T06:00:00Z\t1\n");
}

Test(times, the_api_takes_a_zone) {
    struct rig *rig = import_lines(rig_start("api: {listen: " ANY_PORT "}\n"));
    cr_assert_str_eq(
        rig_ask(rig, "/api/v1/query?tz=America/New_York&from=2025-11-02", "time<2025-11-03 | stats count by bin(1d)")
            .body,
        "{\"time\":\"2025-11-02T04:00:00Z\",\"count\":3}\n");
    assert_contains(rig_ask(rig, "/api/v1/query?tz=Asia/Tokyo&format=text", "n=1").body,
                    "2025-11-02T12:30:00.000+09:00");
    assert_contains(rig_ask(rig, "/api/v1/histogram?tz=%2B09:00&buckets=10", "*").body, "\"start_ms\":1762052400000,");
    struct api_reply refused = rig_ask(rig, "/api/v1/query?tz=../../etc/passwd", "*");
    cr_assert_eq(refused.status, 400);
    assert_contains(refused.body, "the argument tz ");
}

/* Configurations that load, and would lose or expose data. */
#include <unistd.h>

#include "tests/support/rig.h"

#define REDACT "{type: redact, fields: password}"
#define DROP "{type: drop, filter: noise}"

/* What `check` warns of. It must still pass. */
static const char *warnings_of(const char *path) {
    struct outcome outcome = shell("logyard check --data data -c %s", path);
    cr_assert_eq(outcome.code, 0, "%s", outcome.err);
    return outcome.err;
}

static const char *warnings_for(const char *config) {
    write_file("c.yaml", config);
    return warnings_of("c.yaml");
}

static const char *warnings_for_two(const char *base, const char *team) {
    must("mkdir -p conf && touch a.log b.log");
    write_file("conf/10-base.yaml", base);
    write_file("conf/50-team.yaml", team);
    return warnings_of("conf");
}

static void expect_warning(const char *warnings, const char *expected) {
    cr_expect(*expected ? strstr(warnings, expected) && count_of(warnings, "warning: ") == 1 : !*warnings,
              "expected \"%s\", and got: %s", expected, warnings);
}

Test(warnings, name_a_unit_that_is_easily_misread) {
    static const char *const cases[][2] = {
        { "retention: {max_age: 1M}", "c.yaml:1: stores.main.retention.max_age: 1M means 30 days" },
        { "retention: {max_age: 1y 6 M}", "means 545 days" },
        { "retention: {max_age: 6m}", "6m means 6 minutes, so every older record is deleted; write 6min" },
        { "retention: {max_size: 500}", "500 has no unit, so it means 500 bytes" },
        { "retention: {max_size: 20480}", "means 20480 bytes" },
        { "rotation: {max_size: 64}", "64 has no unit, so it means 64 bytes" },
        { "rotation: {max_age: 1M}", "1M means 1 minute" },
        { "retention: {max_age: 1H30M, max_size: 500M}", "" },
        { "retention: {max_age: 6min, max_size: 1073741824}", "" },
        { "retention: {max_age: 500MS, max_size: 0}", "" },
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        expect_warning(warnings_for(text("stores: {main: {%s}}", cases[i][0])), cases[i][1]);
    expect_warning(warnings_for("max_record_size: 64"), "means 64 bytes");
    expect_warning(warnings_for("digesters: [{type: redact, fields: 'password, token'}]"), "may mask nothing");
}

Test(warnings, come_at_the_start_with_each_limit_in_words_and_to_whoever_reloads) {
    struct rig *rig = rig_start("inputs: {}\nstores: {main: {retention: {max_age: 1M, max_size: 500, max_chunks: 3}}}");
    assert_contains(rig_log(rig), "warning: data.yaml:3: stores.main.retention.max_age: 1M means 30 days");
    assert_contains(rig_log(rig), "max_size: 500 has no unit");
    assert_contains(rig_log(rig), "store main: filter *, kept for 30 days, up to 500 bytes, up to 3 sealed chunks\n");
    struct outcome outcome = rig_try_reload(rig, "inputs: {}\nstores: {main: {retention: {max_age: 2M, max_size: 7}}}");
    cr_assert_eq(outcome.code, 0);
    cr_assert_str_eq(outcome.out, "reloaded: changed store main\n");
    cr_assert_eq(count_of(outcome.err, "logyard: warning: data.yaml:3: "), 2, "%s", outcome.err);
    assert_contains(rig_log(rig), "2M means 60 days");
    cr_assert_str_empty(rig_try_reload(rig, "inputs: {}\nstores: {main: {retention: {max_age: 1h30m}}}").err);
    assert_contains(rig_log(rig), "kept for 1 hour 30 minutes\n");
    rig_stop(rig);
}

Test(warnings, name_both_files_when_one_undoes_the_other) {
    static const char *const cases[][3] = {
        { "digesters: [" REDACT "]", "\ndigesters: [" DROP "]",
          "conf/50-team.yaml:2: digesters: this replaces what conf/10-base.yaml:1 sets, and leaves out the redact of" },
        { "digesters: [" REDACT "]", "digesters:", "leaves out the redact of line 1" },
        { "digesters: [" REDACT "]", "digesters: {quiet: " DROP "}", "leaves out the redact of line 1" },
        { "digesters: {secrets: " REDACT "}", "digesters: [" DROP "]", "leaves out secrets" },
        { "digesters: {a: " REDACT "}", "digesters: {a: {fields: [token]}}", "digesters.a.fields: this replaces" },
        { "digesters: {a: {type: redact, pattern: x}}", "digesters: {a: {type: redact, pattern: y}}",
          "replaces the `pattern` that conf/10-base.yaml:1 sets" },
        { "inputs: {a: {type: tail, paths: [a.log]}}", "inputs: {a: {paths: [b.log]}}", "leaves out \"a.log\"" },
        { "inputs: {a: {type: tail, paths: a.log}}", "inputs: {a: {paths: b.log}}", "leaves out \"a.log\"" },
        { "inputs: {a: {type: tail, paths: a.log, exclude: [x, y]}}", "inputs: {a: {exclude: y}}", "out \"x\";" },
        { "inputs: {a: {type: tail, paths: a.log, digesters: [" REDACT "]}}", "inputs: {a: {digesters: []}}",
          "inputs.a.digesters: this replaces" },
        { "digesters: [" REDACT "]", "digesters: [" DROP ", {fields: password, type: redact}]", "" },
        { "inputs: {a: {type: tail, paths: a.log}}", "inputs: {a: {paths: [b.log, a.log]}}", "" },
        { "inputs: {a: {type: syslog, udp: ':5514'}}", "inputs: {a: {udp: ':514'}}", "" },
        { "memory_limit: 8MiB", "memory_limit: 9MiB", "" },
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        expect_warning(warnings_for_two(cases[i][0], cases[i][1]), cases[i][2]);
    /* A file in between hides nothing, and an import says it too. */
    warnings_for_two("digesters: [" REDACT "]", "digesters: [" DROP "]");
    write_file("conf/60.yaml", "digesters: [" DROP "]");
    expect_warning(shell("echo a | logyard import --data data -c conf -").err,
                   "60.yaml:1: digesters: this replaces what conf/10-base");
}

Test(warnings, are_needless_for_digesters_by_name_which_merge_in_order) {
    expect_warning(
        warnings_for_two("digesters:\n  z_user: {type: regex, pattern: 'for (?<user>\\w+)'}\n  secrets: " REDACT,
                         "digesters:\n  a_probes: {type: drop, filter: user=probe}\n  secrets: {replacement: X}"),
        "");
    write_file("lines", "login for probe\nlogin for ann password=hunter2\n");
    cr_assert_str_eq(must("logyard import --data data -c conf lines && logyard query --data data -o raw user=*"),
                     "login for ann password=X\n");
}

Test(warnings, a_languages_name_means_its_traces) {
    static const char *const cases[][2] = {
        { "java", "java.io.IOException: x\n\tat a.B(B.java:1)\nCaused by: y\n" },
        { "'Python, go'", "Traceback (most recent call last):\n  File \"a\"\nKeyError: 1\n" },
        { "php", "PHP Fatal error: x\nStack trace:\n#0 /a.php(3): f()\n#1 {main}\n  thrown in /a.php\n" },
        { "rust", "thread 'main' panicked at a.rs:1:1:\nboom\nstack backtrace:\n   0: main\n" },
        { "ruby", "a.rb:1:in `f': boom (RuntimeError)\n\tfrom a.rb:2\n" },
        { "yes", "one\n two\n" },
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        write_file("a.log", text("first\nsecond\n%slast\n", cases[i][1]));
        struct outcome outcome = shell("logyard digest --data data --multiline %s -o json <a.log", cases[i][0]);
        cr_expect(count_of(outcome.out, "\n") == 4 && !*outcome.err, "%s: %s%s", cases[i][0], outcome.out, outcome.err);
    }
    expect_warning(warnings_for("inputs: {a: {type: tail, paths: a.log, multiline: java}}"), "");
    expect_warning(warnings_for("inputs: {a: {type: tail, paths: a.log, multiline: /jvaa/}}"), "");
    expect_warning(warnings_for("inputs: {a: {type: tail, paths: a.log, multiline: jvaa}}"), "taken as a regular expr");
}

Test(warnings, a_start_pattern_that_matches_no_line_is_reported) {
    write_file("good.log", "banner\nmore\n2026 one\n two\n");
    write_file("bad.log", numbered("Dec ", 1, 30));
    expect_warning(shell("logyard digest --data data --multiline '^2026' <good.log").err, "");
    expect_warning(shell("logyard import --data data --multiline '^2026' good.log bad.log").err,
                   "/bad.log, so unrelated");
    write_file("a.log", "one\ntwo\n");
    struct rig *rig = rig_start("inputs:\n" TAIL_INPUT("paths: a.log, multiline_timeout: 10ms, multiline: '^2026'"));
    rig_await(rig, "two", 1);
    assert_contains(rig_log(rig), "the multiline pattern \"^2026\" matches no line");
    rig_stop(rig);
}

Test(warnings, check_tries_the_paths_and_makes_nothing) {
    static const char *const cases[][2] = {
        { "inputs: {a: {type: tail, paths: 'absent/*.log'}}", "/absent/*.log: its directory " },
        { "inputs: {a: {type: tail, paths: 'logs/*.txt'}}", "logs/*.txt leads to no file" },
        { "inputs: {a: {type: tail, paths: 'logs/a.log,logs/b.log'}}", "a.log,logs/b.log: " },
        { "inputs: {a: {type: tail, paths: 'logs/*.log', exclude: 'a*'}}", "`exclude`" },
        { "inputs: {a: {type: tail, paths: 'logs/*.link'}}", "pod.link: " },
        { "inputs: {a: {type: tail, paths: 'logs/{a.log,pipe}'}}", "logs/pipe: " },
        { "inputs: {a: {type: syslog, unix: absent/log}}", "cannot make the socket absent/log" },
        { "inputs: {a: {type: syslog, unix_stream: logs/a.log}}", "is a file that is no socket" },
        { "outputs: {a: {type: file, path: absent/out}}", "absent does not exist" },
        { "outputs: {a: {type: file, path: logs}}", "Is a directory" },
        { "user: no-such-user", "there is no user no-such-user" },
        { "inputs: {a: {type: tail, paths: '**/*.log'}, b: {type: syslog, unix: log}}\n"
          "outputs: {a: {type: file, path: out}, b: {type: file, path: '-'}}",
          "" },
    };
    must("mkdir logs && touch logs/a.log && mkfifo logs/pipe && ln -s absent logs/pod.link");
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        expect_warning(warnings_for(cases[i][0]), cases[i][1]);
    must("test ! -e data -a ! -e out -a ! -e log");
    struct outcome outcome = shell("logyard check -c c.yaml --data logs/a.log/data");
    cr_assert_eq(outcome.code, 2);
    assert_contains(outcome.err, "is a file");
}

Test(warnings, check_tries_the_paths_as_the_agents_user) {
    must("chmod 755 . && mkdir -m 500 data && mkdir -m 0 closed && touch a.log && chmod 0 a.log");
    bool is_root = geteuid() == 0;
    const char *said = warnings_for(text("%s\ninputs: {a: {type: tail, paths: [a.log, 'closed/*']}}\n"
                                         "outputs: {a: {type: file, path: closed/out}}",
                                         is_root ? "user: nobody" : ""));
    assert_contains(said, "a.log: Permission denied");
    assert_contains(said, "closed: Permission denied");
    assert_contains(said, "cannot write to closed/out: Permission denied");
    must("chmod 700 closed; touch data/x || true");
    assert_contains(warnings_of("c.yaml"),
                    is_root ? "data does not belong to the user nobody" : "the data directory data");
}

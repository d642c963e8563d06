#include "tests/support/rig.h"

Test(config, a_fault_names_the_file_the_line_and_the_mend) {
    static const char *const cases[][3] = {
        { "stores:\n  main:\n    filter: *\n", "c.yaml:3:", "needs quotes: write \"*\"" },
        { "stores:\n  main: {filter: *timeout*}\n", "c.yaml:2:", "needs quotes" },
        { "stores:\n  main:\n    retension: {}\n", "c.yaml:3: stores.main: unknown key",
          "did you mean \"retention\"?" },
        { "stores:\n  main:\n    retention:\n      max_age: 14\n",
          "c.yaml:4: stores.main.retention.max_age:", "a number and a unit" },
        { "stores:\n  main:\n\n    filter: level=error AND (\n",
          "c.yaml:4: stores.main.filter:", "\n  level=error AND (\n                   ^" },
        { "stores:\n  ../up: {}\n", "c.yaml:2:", "cannot be a name" },
        { "stores:\n  - main\n", "c.yaml:1:", "no dashes" },
        { "stores:\n  a: {}\n  a: {}\n", "c.yaml:3:", "already set on line 2" },
        { "stores:\n  a: {type: memry}\n", "c.yaml:2:", "did you mean \"memory\"?" },
        { "inputs:\n  a: {type: sislog}\n", "c.yaml:2:", "did you mean \"syslog\"?" },
        { "inputs:\n  a: {udp: x}\n", "c.yaml:2:", "needs a `type:`" },
        { "inputs:\n  a: {type: syslog}\n", "c.yaml:2:", "listens nowhere" },
        { "inputs:\n  a:\n    type: syslog\n    udp: 514\n", "c.yaml:4:", "\"127.0.0.1:5514\"" },
        { "inputs:\n  a:\n    type: syslog\n    udp: [::1]:514\n", "c.yaml:4:", "put quotes around" },
        { "inputs:\n  a: {type: tail, paths: [/tmp]}\n", "c.yaml:2:", "write \"/tmp/*.log\"" },
        { "inputs:\n  a: {type: tail, paths: x, timezone: Mars}\n", "c.yaml:2:", "unknown time zone" },
        { "inputs:\n  a: {type: tail, paths: x, time_format: \"%Q\"}\n", "c.yaml:2:", "%Q is no conversion" },
        { "inputs:\n\ta: {}\n", "c.yaml:2:", "spaces, not tabs" },
        { "user: a\ninputs:\xc2\xa0\n  a: {}\n", "c.yaml:", "no-break space" },
        { "```\nuser: a\n```\n", "c.yaml:1:", "Markdown" },
        { "\nmemory_limit: lots\n", "c.yaml:2:", "64MiB" },
        { "memory_limit: 64\n", "c.yaml:1:", "the least is 1MiB" },
        { "data_dir: ${LOGYARD_UNSET}/x\n", "c.yaml:1:", "LOGYARD_UNSET is not set" },
        { "data_dir: \"open\n\n", "c.yaml:1:", "quotes" },
        { "api: &a {listen: *a}\n", "c.yaml:1:", "alias" },
        { "\n# caf\xe9 \n", "c.yaml:2:", "UTF-8" },
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        write_file("c.yaml", cases[i][0]);
        struct outcome outcome = shell("logyard check -c c.yaml");
        cr_assert_eq(outcome.code, 2, "%s", cases[i][0]);
        assert_contains(outcome.err, cases[i][1]);
        assert_contains(outcome.err, cases[i][2]);
    }
    cr_assert_eq(shell("logyard run -c c.yaml --data d").code, 2);
    assert_contains(shell("logyard check -c missing.yaml").err, "missing.yaml: No such file");
}

Test(config, a_directory_merges_in_name_order_and_reads_the_environment) {
    must("mkdir conf");
    write_file("conf/10.yaml", "data_dir: wrong\nstores:\n  a: {filter: never, rotation: {max_records: 1}}\n");
    write_file("conf/20.yaml",
               "data_dir: ${PLACE}/${UNSET:-data}\nstores:\n  a: {filter: \"cost $${x}\"}\n  b: {filter: +}\n");
    write_file("conf/30.yaml.example", "not: read\n");
    write_file("lines", "cost ${x}\nother\ncost ${x}\n");
    setenv("PLACE", "here", 1);
    cr_assert_str_eq(must("logyard import -c conf lines; logyard query --data here/data -o raw store=b; ls "
                          "here/data/stores/a | wc -l"),
                     "other\n2\n");
}

Test(config, a_search_does_without_a_system_file_that_it_may_not_read) {
    /* The test runs in a mount namespace, with an /etc of its own. */
    if (shell("unshare -rm true").code != 0)
        cr_skip_test("this host does not allow namespaces");
    write_file("story", "echo hello | logyard import --data kept -\n"
                        "mount -t tmpfs none /etc && mkdir -p /etc/logyard/conf.d && cd /etc/logyard/conf.d\n"
                        "echo \"data_dir: $OLDPWD/kept\" >open.yaml && : >secret.yaml && chmod 0 secret.yaml\n"
                        "exec setpriv --bounding-set -all logyard \"$@\"\n");
    cr_assert_str_eq(must("unshare -rm sh -e story query -o raw hello"), "hello\n");
    assert_contains(shell("unshare -rm sh -e story check").err, "secret.yaml: Permission denied");
    assert_contains(shell("unshare -rm sh -e story query -c . hello").err, "secret.yaml: Permission denied");
}

Test(config, the_shipped_files_are_valid) {
    assert_contains(must("logyard check -c " SOURCE_DIR "/conf.d"), "is valid");
    cr_assert_geq(count_of(must("for file in " SOURCE_DIR "/conf.d/examples/*.yaml; do logyard check -c $file; done"),
                           "is valid"),
                  3);
}

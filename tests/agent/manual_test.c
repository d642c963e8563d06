/* The manual keeps up with the program: its references are current, and its examples and links work. */
#include "tests/support/scratch.h"

#define PAGES SOURCE_DIR "/*.md " SOURCE_DIR "/docs/*.md"

/* Expects `command` to succeed once for each of `lines`, which it gets in $LINE. Returns the number of lines. */
static size_t for_each_line(const char *lines, const char *command) {
    size_t count = 0;
    for (struct span rest = span_of(lines); rest.size; count++) {
        setenv("LINE", text_of(span_split(&rest, '\n')), 1);
        struct outcome outcome = shell("%s", command);
        cr_expect_eq(outcome.code, 0, "%s\n%s", getenv("LINE"), outcome.err);
    }
    return count;
}

Test(manual, references_are_as_the_tables_give_them) {
    for_each_line("options.md\nmetrics.md",
                  BINARY_DIR "/reference $LINE | diff - " SOURCE_DIR "/docs/$LINE >&2 || "
                             "{ echo 'run `cmake --build build --target docs`' >&2; exit 1; }");
}

Test(manual, has_valid_configurations) {
    const char *manual = must("cat " PAGES);
    must("openssl req -x509 -newkey ed25519 -nodes -subj /CN=a -keyout server.key -out server.pem && cp server.pem "
         "clients.pem");
    setenv("LOGYARD_TOKEN", "x", 1);
    size_t examples = 0;
    for (const char *start = manual; (start = strstr(start, "```yaml\n")); examples++) {
        start += strlen("```yaml\n");
        write_bytes("example.yaml", span_between(start, strstr(start, "```")));
        must("logyard check -c example.yaml");
    }
    cr_assert_gt(examples, 20);
    must("sed -n '/logyard.yaml: |/,/^---/{//!p}' " SOURCE_DIR "/packaging/container/daemonset.yaml > pod.yaml");
    assert_contains(must("logyard check -c pod.yaml"), "1 input");
}

Test(manual, has_queries_that_parse) {
    must("echo 'took=1' | logyard import --data data - && for store in a b; do echo x | logyard import --data data "
         "--store $store -; done");
    /* Run the whole commands that stand in the pages, the examples of --help and the shipped configuration. */
    const char *commands =
        must("(cat " PAGES " " SOURCE_DIR "/conf.d/examples/*; logyard help query; logyard help fields) | "
             "sed 's/\\\\|/|/g; s/ -f / /g; s/ -c conf / /; s/replay central/query/' | grep -v '^Usage' | "
             "grep -oE \"logyard (query|fields) [^\\`]+\" | grep -vE 'QUERY|NAME|-o( json)?$' | sed 's/^logyard//'");
    cr_assert_gt(for_each_line(commands, "eval \"logyard --data data $LINE\""), 20);
    /* Run each example in the first column of the table of filters and of the table of pipes. */
    const char *cells = "sed -n '/^| %s/,/^$/p' " SOURCE_DIR
                        "/docs/query.md | cut -d'|' -f2 | grep -o '`[^`]*`' | tr -d '`' | grep -v '( )'";
    cr_assert_gt(for_each_line(must(cells, "Form"), "logyard query --data data \"$LINE\""), 15);
    cr_assert_gt(for_each_line(must(cells, "Pipe | Does"), "logyard query --data data \"| $LINE\""), 10);
}

Test(manual, has_no_broken_link) {
    const char *links =
        must("grep -oE '\\]\\([^):]+\\)' " PAGES " | sed -E 's/:\\]\\(/ /; s/\\)$//; s/#/ /; s/^(\\S+)  /\\1 . /'");
    cr_assert_gt(
        for_each_line(links,
                      "set -- $LINE; page=$1; [ $2 = . ] || page=$(dirname $1)/$2; [ -e $page ] && { [ -z \"$3\" ] || "
                      "grep '^#' $page | sed -E 's/^#+ //; s/[^A-Za-z0-9 -]//g; s/ /-/g' | grep -qix $3; }"),
        40);
}

Test(manual, has_an_example_input_that_compiles) {
    must("sed -n '/^```c$/,/^```$/{//!p}' " SOURCE_DIR
         "/CONTRIBUTING.md > beacon.c && grep -q beacon_input beacon.c && "
         "cc -fsyntax-only -Wall -Wextra -Wconversion -Werror -D_GNU_SOURCE -I" SOURCE_DIR " beacon.c");
}

Test(manual, every_command_has_help_with_examples) {
    cr_assert_gt(for_each_line(must("logyard --help | awk '/^  [a-z]/ { print $1 }'"),
                               "logyard $LINE --help | sed '1,/^Examples:/d' | grep -q \"logyard $LINE\""),
                 12);
    assert_contains(must("logyard --version"), "logyard " LOGYARD_VERSION);
}

/* Data and configurations that earlier releases wrote. tests/compatibility/make says what a fixture holds. */
#include "tests/support/rig.h"

#define FIXTURES SOURCE_DIR "/tests/compatibility"
#define MADE_IN "/var/tmp/example"

/* A later release may show more of a record, but nothing less or else. */
static void assert_every_record(const char *fixture) {
    struct span expected = span_of(must("zstd -dc %s/records.jsonl.zst", fixture)),
                found = span_of(must("logyard query --data data -o json"));
    cr_assert_gt(count_of(expected.data, "\n"), 1000);
    while (expected.size) {
        json_t *old = parse_json(text_of(span_split(&expected, '\n'))), *value;
        json_t *new = parse_json(text_of(span_split(&found, '\n')));
        const char *key;
        json_object_foreach(old, key, value) cr_assert(json_equal(value, json_object_get(new, key)),
                                                       "%s of %s is now %s", key, at(old, "ref"), at(new, key));
    }
    must("logyard query --data data -o raw > found.raw && zstd -dc %s/records.raw.zst | cmp - found.raw", fixture);
    /* These go through the index and the word filters. */
    cr_assert_str_eq(must("logyard query --data data 'status=404 OR duration_ms>300 OR zq7needle41x | stats count'"),
                     must("zstd -dc %s/records.raw.zst | grep -acE '\" 404 "
                          "|\"status\":404|\"duration_ms\":([3-9]|[0-9]{2,})[0-9]{2}\\.|zq7needle41x'",
                          fixture));
    cr_assert_str_eq(must("logyard query --data data 'store=errors | stats count'"),
                     must("zstd -dc %s/records.jsonl.zst | grep -c '\"level\":\"error\",\"message\"'", fixture));
}

Test(compatibility, every_fixture_opens_whole_and_goes_on) {
    struct span fixtures = span_of(must("ls -d " FIXTURES "/*/"));
    while (fixtures.size) {
        const char *fixture = text_of(span_split(&fixtures, '\n'));
        struct rig *rig = rig_configure("data", "");
        must("rm -rf data copy.log && cp -r %s/data .", fixture);
        must("sed 's|app.log|" MADE_IN "/&|' %s/config.yaml >data.yaml", fixture);
        assert_every_record(fixture);
        rig_restart(rig);
        AWAIT(count_of(read_file("copy.log").data, "\n") >= 2, "the output does not go on: %s", rig_log(rig));
        rig_stop(rig);
        cr_assert_str_eq(read_file("copy.log").data, "unsent from the file\n<11>unsent by syslog\n");
        /* No copy of the tailed file would be the same file, so its position shows only in a warning. */
        assert_contains(rig_log(rig), "any lines after its first 92 B");
        assert_contains(rig_log(rig), MADE_IN "/app.log: its directory does not exist");
        cr_assert(count_of(rig_log(rig), "warning") == 2 && !strstr(rig_log(rig), "rebuilt"), "%s", rig_log(rig));
        assert_every_record(fixture);
        must("logyard verify --data data && logyard reindex --data data");
        assert_every_record(fixture);
    }
}

/* Integers and times that a double would round, or a 32-bit time_t could not hold. */
#include "tests/support/rig.h"

static struct rig *start(void) {
    struct rig *rig = rig_start("api: {listen: " ANY_PORT "}\nstores: {main: {indexed_fields: id}}");
    write_file("lines", "2026-01-01T00:00:00.000000001Z id=9007199254740993 cost=0.1\n"
                        "2026-01-01T00:00:00.000000002Z id=9007199254740992 cost=0.2\n"
                        "2050-06-01T00:00:00Z id=9007199254740995 cost=2.675\n");
    must("logyard import -c data.yaml lines && logyard seal -c data.yaml");
    return rig;
}

Test(numbers, ids_and_decimals_compare_sort_and_add_up_exactly) {
    static const char *const cases[][2] = {
        { "id>9007199254740992 id<9007199254740994 | fields id", "id\n9007199254740993\n" },
        { "| sort id | fields id", "id\n9007199254740992\n9007199254740993\n9007199254740995\n" },
        { "| stats sum(id) as s, min(id) as a, max(id) as b",
          "s,a,b\n27021597764222980,9007199254740992,9007199254740995\n" },
        { "| stats count by bin(id, 2)", "id,count\n9007199254740992,2\n9007199254740994,1\n" },
        { "cost<1 | stats sum(cost) as s, avg(cost) as a", "s,a\n0.3,0.15\n" },
        { "cost>1 | eval a = round(cost, 2), b = id % 10, c = round(id * 1000, 2) | fields a, b, c",
          "a,b,c\n2.68,5,9007199254740995000\n" },
        { "cost=0.2 | eval n = time * 1000000000 | fields n", "n\n1767225600000000002\n" },
    };
    struct rig *rig = start();
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        write_file("query", cases[i][0]);
        const char *answer = must("logyard query -c data.yaml -o csv \"$(cat query)\" | tr -d '\\r'");
        cr_expect_str_eq(answer, cases[i][1], "%s gave %s", cases[i][0], answer);
    }
    rig_stop(rig);
}

Test(numbers, times_keep_their_nanoseconds_and_reach_past_2038) {
    static const struct {
        const char *arguments, *query;
        size_t count;
    } cases[] = {
        { "?end=2099-01-01", "*", 3 },
        { "?start=2040&end=9999", "*", 1 },
        { "?start=1767225600.000000002&end=1e30", "*", 2 },
        { "?start=1767225600000000002&end=2099", "*", 2 },
        { "", "_time:[0001, 2026-01-01T00:00:00.000000001Z]", 1 },
        { "", "_time:[2050-06-02, 9999] offset 1d", 1 },
    };
    struct rig *rig = start();
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        cr_expect_eq(
            json_array_size(rig_ask_rows(rig, text("/select/logsql/query%s", cases[i].arguments), cases[i].query)),
            cases[i].count, "%s %s", cases[i].arguments, cases[i].query);
    cr_assert_eq(rig_count(rig, "end=2099-01-01"), 3);
    cr_assert_eq(rig_count(rig, "time>2040-01-01"), 1);
    rig_stop(rig);
}

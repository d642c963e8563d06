/* Tests of the helpers for bytes, numbers and times. */
#include <time.h>

#include "core/base/crc32c.h"
#include "core/base/masks.h"
#include "core/base/utf8.h"
#include "core/record/record_format.h"
#include "core/text/base64.h"
#include "core/text/find.h"
#include "core/text/number.h"
#include "core/text/time/typed.h"
#include "core/text/time/zone.h"
#include "tests/support/dice.h"
#include "tests/support/scratch.h"

Test(crc32c, both_paths_give_the_standard_check_value_and_agree) {
    cr_assert_eq(crc32c(0, SPAN("123456789")), 0xe3069283);
    struct dice dice = dice_seeded(3);
    SCOPED_BUFFER struct buffer bytes = { 0 };
    for (int size = 0; size < 300; size++, buffer_push(&bytes, (char)roll(&dice, 256)))
        cr_assert_eq(crc32c(7, buffer_span(&bytes)), crc32c_portable(7, buffer_span(&bytes)));
}

Test(masks, the_vector_and_portable_forms_agree) {
    struct dice dice = dice_seeded(12);
    for (int round = 0; round < 5000; round++) {
        char a[MASK_WIDTH], b[MASK_WIDTH];
        for (size_t i = 0; i < MASK_WIDTH; i++) {
            a[i] = (char)roll(&dice, 256);
            b[i] = (char)(a[i] ^ (int)roll(&dice, 2));
        }
        struct masks fast = masks_of(a), portable = masks_portable(a);
        if (memcmp(&fast, &portable, sizeof fast) != 0 ||
            mask_of_differences(a, b) != mask_of_differences_portable(a, b) ||
            mask_of_either(a, b[0], b[20]) != mask_of_either_portable(a, b[0], b[20]))
            cr_assert_fail("round %d", round);
    }
}

Test(find, agrees_with_the_c_library) {
    struct dice dice = dice_seeded(4);
    for (int round = 0; round < 20000; round++) {
        char haystack[70] = "", needle[5] = "";
        for (size_t i = 0, size = roll(&dice, sizeof haystack); i < size; i++)
            haystack[i] = "aAbB[{@`"[roll(&dice, 8)];
        for (size_t i = 0, size = 1 + roll(&dice, 4); i < size; i++)
            needle[i] = "ab[{@`"[roll(&dice, 6)];
        if (find_caseless(span_of(haystack), span_of(needle)) != strcasestr(haystack, needle) ||
            find_either(span_of(haystack), 0, '@', '[') != strcspn(haystack, "@["))
            cr_assert_fail("%s in %s", needle, haystack);
    }
}

Test(number, sizes_and_durations) {
    uint64_t size;
    int64_t duration;
    cr_assert(number_parse_size(SPAN("1.5 KiB"), &size) && size == 1536);
    cr_assert(number_parse_size(SPAN("2GB"), &size) && size == 2000000000);
    cr_assert(number_parse_duration(SPAN("1h30m"), &duration) && duration == 90 * MINUTE);
    cr_assert(!number_parse_size(SPAN("-1"), &size) && !number_parse_size(SPAN("1,5MiB"), &size) &&
              !number_parse_size(SPAN("9999999999TiB"), &size));
    cr_assert(!number_parse_duration(SPAN("15"), &duration) && !number_parse_duration(SPAN("9999y"), &duration));
}

Test(number, doubles_read_back_exactly) {
    struct dice dice = dice_seeded(5);
    for (int round = 0; round < 20000; round++) {
        SCOPED_BUFFER struct buffer written = { 0 };
        double value = (double)(int64_t)(roll64(&dice) >> roll(&dice, 64)) / (double)powers_of_ten[roll(&dice, 20)];
        number_append_double(&written, value);
        if (strtod(buffer_string(&written), NULL) != value || !strpbrk(written.data, ".e"))
            cr_assert_fail("%a as %s", value, written.data);
    }
}

Test(base64, round_trips_and_reads_both_alphabets) {
    SCOPED_BUFFER struct buffer encoded = { 0 }, decoded = { 0 };
    base64_append(&encoded, SPAN("\xfb\xff\0a"));
    cr_assert_str_eq(buffer_string(&encoded), "+/8AYQ==");
    cr_assert(base64_decode(&decoded, SPAN("-_8AYQ")) && span_equal(buffer_span(&decoded), SPAN("\xfb\xff\0a")));
    cr_assert(!base64_decode(&decoded, SPAN("a b")));
}

Test(utf8, text_cannot_steer_a_terminal) {
    SCOPED_BUFFER struct buffer shown = { 0 };
    utf8_append_printable(&shown, SPAN("é\x1b[2J\r\n\t\xc2\x9b\xff\xe2\x80\xae\xe2\x80\xac\0"), false);
    cr_assert_str_eq(buffer_string(&shown), "é\\x1b[2J\\r\\n\t\\xc2\\x9b\\xff\\xe2\\x80\\xae\\xe2\\x80\\xac\\x00");
    cr_assert_eq(utf8_cut(SPAN("a€"), 3).size, 1);
    cr_assert_eq(utf8_cut(SPAN("a€b"), 4).size, 4);
}

Test(csv, cells_are_quoted_and_never_formulas) {
    static const char *const cases[][2] = {
        { "plain", "plain" }, { "a,\"b\"\n", "\"a,\"\"b\"\"\n\"" },
        { "=1+1", "'=1+1" },  { " @x", "' @x" },
        { "-5", "-5" },       { "-5+cmd", "'-5+cmd" },
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        SCOPED_BUFFER struct buffer cell = { 0 };
        csv_append_cell(&cell, span_of(cases[i][0]), (struct text_style){ 0 });
        cr_expect_str_eq(buffer_string(&cell), cases[i][1]);
    }
}

Test(civil, agrees_with_the_c_library) {
    struct dice dice = dice_seeded(6);
    for (int round = 0; round < 20000; round++) {
        time_t seconds = (time_t)roll(&dice, 18000000000) - 9000000000;
        char expected[32];
        SCOPED_BUFFER struct buffer written = { 0 };
        strftime(expected, sizeof expected, "%FT%TZ", gmtime(&seconds));
        civil_append_instant(&written, seconds * SECOND, -1);
        if (strcmp(buffer_string(&written), expected) != 0 || time_typed(span_of(expected), 0) != seconds * SECOND)
            cr_assert_fail("%s as %s", expected, written.data);
    }
}

Test(time_typed, reads_what_people_type) {
    setenv("TZ", "Europe/Berlin", 1);
    tzset();
    const int64_t eight = 1797667200 * SECOND; /* 2026-12-19T08:00Z */
    static const struct {
        const char *typed;
        int64_t from_eight;
    } cases[] = {
        { "now", 0 },
        { "-2h", -2 * HOUR },
        { "now-90s", -90 * SECOND },
        { "2026-12-19 09:00", 0 },
        { "2026-12-19", -9 * HOUR },
        { "yesterday", -33 * HOUR },
        { "today 10:30", 90 * MINUTE },
        { "09:00:01", SECOND },
        { "1797667200", 0 },
        { "2026-12-19Z", -8 * HOUR },
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        cr_expect_eq(time_typed(span_of(cases[i].typed), eight), eight + cases[i].from_eight, "%s", cases[i].typed);
    cr_assert_eq(time_typed(SPAN("2026-02-30"), eight), TIME_UNKNOWN);
    cr_assert_eq(time_typed(SPAN("2026-12-19 08:00 or so"), eight), TIME_UNKNOWN);
}

Test(zone, every_zone_file_reads_as_in_the_c_library) {
    size_t zones = 0;
    for (struct span names = span_of(must("awk '!/^#/ { print $3 }' /usr/share/zoneinfo/zone1970.tab")); names.size;
         zones++) {
        const char *name = text_of(span_split(&names, '\n'));
        setenv("TZ", name, 1);
        struct zone *ours = zone_load(name), *theirs = zone_load(NULL);
        cr_assert(ours, "%s", name);
        /* A step of a day and an hour comes to every hour of the day. */
        for (int64_t local = INT64_C(1000000000); local < INT64_C(3000000000); local += 90000)
            if (zone_offset(ours, local) != zone_offset(theirs, local))
                cr_assert_fail("%s differs at %lld", name, (long long)local);
        zone_free(ours);
        zone_free(theirs);
    }
    cr_assert_gt(zones, 300);
}

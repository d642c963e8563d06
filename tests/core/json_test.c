/* Tests of the JSON scanner and writer, with jansson as the reference. */
#include <jansson.h>

#include "core/base/utf8.h"
#include "core/text/json.h"
#include "tests/support/dice.h"
#include "tests/support/scratch.h"

static json_t *rebuild(const struct json_value *value) {
    SCOPED_BUFFER struct buffer scratch = { 0 };
    struct span plain = json_text(value, &scratch);
    if (value->kind == JSON_IS_STRING)
        return json_stringn(plain.size ? plain.data : "", plain.size);
    if (value->kind < JSON_IS_STRING)
        return json_loadb(plain.data, plain.size, JSON_DECODE_ANY | JSON_DECODE_INT_AS_REAL, NULL);
    json_t *whole = value->kind == JSON_IS_ARRAY ? json_array() : json_object();
    struct json_walk walk = json_walk(value->text);
    for (struct json_value key, item; json_next(&walk, &key, &item);) {
        if (value->kind == JSON_IS_ARRAY)
            json_array_append_new(whole, rebuild(&item));
        else
            json_object_set_new(whole, text_of(json_text(&key, &scratch)), rebuild(&item));
    }
    return whole;
}

Test(json, agrees_with_jansson_on_mutated_documents) {
    static const char document[] =
        "{\"a\": [1, -2.5e3, true, false, null, {}], \"b\\n\": {\"c\": \"x\\u00e9\\\\\\\"\\/\"}, \"d\":0, \"e\":[[]]}";
    static const char alphabet[] = "{}[]\",:\\ 019.-+etnu";
    struct dice dice = dice_seeded(1);
    size_t valid = 0;
    for (int round = 0; round < 50000; round++) {
        char mutated[sizeof document];
        memcpy(mutated, document, sizeof document);
        for (size_t edits = roll(&dice, 3); edits; edits--)
            mutated[roll(&dice, sizeof document - 1)] = alphabet[roll(&dice, sizeof alphabet - 1)];
        json_error_t fault;
        json_t *theirs = json_loads(mutated, JSON_DECODE_ANY | JSON_DECODE_INT_AS_REAL | JSON_ALLOW_NUL, &fault);
        struct span rest = span_of(mutated);
        struct json_value value;
        bool accepted = json_scan(&rest, &value) && !span_trim(rest).size;
        if (!theirs && json_error_code(&fault) == json_error_numeric_overflow)
            continue;
        json_t *ours = accepted ? rebuild(&value) : NULL;
        if (accepted != (theirs != NULL) || (accepted && !json_equal(ours, theirs)))
            cr_assert_fail("%s", mutated);
        valid += accepted;
        json_decref(ours);
        json_decref(theirs);
    }
    cr_assert(valid > 10000 && valid < 40000);
}

Test(json, any_bytes_become_a_valid_string) {
    struct dice dice = dice_seeded(2);
    for (int round = 0; round < 5000; round++) {
        SCOPED_BUFFER struct buffer line = { 0 }, json = { 0 };
        dice_line(&dice, 0, &line);
        json_append_string(&json, buffer_span(&line));
        json_t *read = json_loadb(json.data, json.size, JSON_DECODE_ANY | JSON_ALLOW_NUL, NULL);
        bool is_same =
            read && span_equal((struct span){ json_string_value(read), json_string_length(read) }, buffer_span(&line));
        if (!read || is_same != utf8_is_valid(buffer_span(&line)))
            cr_assert_fail("%s", buffer_string(&json));
        json_decref(read);
    }
    SCOPED_BUFFER struct buffer json = { 0 };
    json_append_string(&json, SPAN("a\xff\x1b"));
    cr_assert_str_eq(buffer_string(&json), "\"a" UTF8_REPLACEMENT "\\u001b\"");
}

Test(json, surrogates_and_depth) {
    SCOPED_BUFFER struct buffer plain = { 0 };
    json_unescape(&plain, SPAN("\\ud83d\\ude00 \\ud83d"));
    cr_assert_str_eq(buffer_string(&plain), "😀 " UTF8_REPLACEMENT);
    struct json_value value;
    struct span deep = span_of(text("%s%s", repeated("[", 100000), repeated("]", 100000)));
    cr_assert(!json_scan(&deep, &value));
}

Test(json, numbers_are_read_exactly_in_every_notation) {
    const struct {
        const char *text;
        int scale;
        const char *gives;
    } cases[] = {
        { "18446744073709551615", 0, "18446744073709551615" },
        { "18446744073709551616", 0, "nothing" },
        { "1.797667200123456789e18", 0, "1797667200123456789" },
        { "1797667200.123456789", 9, "1797667200123456789" },
        { "9007199254740993.000", 0, "9007199254740993" },
        { "1500E-3", 0, "1 and a fraction" },
        { "5e-99999999999999999999", 9, "0 and a fraction" },
        { "0e99999999999999999999", 0, "0" },
        { "1e+20", 0, "nothing" },
        { "1e", 0, "nothing" },
        { "-1", 0, "nothing" },
        { "", 0, "nothing" },
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        uint64_t value;
        bool is_exact, fits = json_read_scaled(span_of(cases[i].text), cases[i].scale, &value, &is_exact);
        cr_assert_str_eq(fits ? text("%llu%s", (unsigned long long)value, is_exact ? "" : " and a fraction")
                              : "nothing",
                         cases[i].gives, "%s", cases[i].text);
    }
}

Test(json, tolerant_scanning_takes_any_depth_and_still_checks_it) {
    const char *open = repeated("[{\"a\":", 50000), *close = repeated(",\"b\":[]}]", 50000);
    const struct {
        const char *text;
        bool is_taken, is_too_deep;
    } cases[] = {
        { text("%s\"]\"%s", open, close), true, true },
        { text("%s1 2%s", open, close), false, true },
        { text("%s[1}%s", open, close), false, true },
        { open, false, true },
        { "[NaN, -Infinity]", true, false },
        { "{\"a\":\"C:\\Users\"}", true, false },
        { "[1 [2]]", false, false },
        { "\"a\\", false, false },
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct span strict = span_of(cases[i].text), rest = strict;
        struct json_value value;
        cr_assert(!json_scan(&strict, &value), "case %zu", i);
        cr_assert_eq(json_scan_tolerantly(&rest, &value) && !rest.size && value.is_irregular, cases[i].is_taken,
                     "case %zu", i);
        cr_assert_eq(json_is_too_deep(span_of(cases[i].text)), cases[i].is_too_deep, "case %zu", i);
    }
}

#include "core/runtime/options.h"

#include "core/base/assert.h"
#include "core/text/number.h"

const struct option_spec *options_find(const struct option_spec *table, struct span key) {
    for (; table->key; table++)
        if (span_equal(span_of(table->key), key))
            return table;
    return NULL;
}

static bool parse_quantity(const struct option_spec *spec, const char *text, uint64_t *out) {
    if (spec->type == OPTION_DURATION)
        return (spec->has_months ? number_parse_age : number_parse_duration)(span_of(text), (int64_t *)out);
    return (spec->type == OPTION_SIZE ? number_parse_size : number_parse_unsigned)(span_of(text), out);
}

static int set_quantity(const struct option_spec *spec, uint64_t *field, const char *text, struct error *error) {
    uint64_t value, bound;
    if (!parse_quantity(spec, text, &value))
        return error_set(error, -EINVAL, "\"%s\" is not %s", text,
                         spec->type == OPTION_DURATION
                             ? "a duration; write a number and a unit: 200ms, 30s, 5m, 1h, 14d"
                         : spec->type == OPTION_SIZE ? "a size; write it like 512KiB, 64MiB or 2GiB"
                                                     : "a whole number");
    if (spec->minimum && parse_quantity(spec, spec->minimum, &bound) && value < bound)
        return error_set(error, -EINVAL, "%s is too small; the least is %s", text, spec->minimum);
    if (spec->maximum && parse_quantity(spec, spec->maximum, &bound) && value > bound)
        return error_set(error, -EINVAL, "%s is too large; the most is %s", text, spec->maximum);
    *field = value;
    return 0;
}

static int find_choice(const char *const *choices, const char *text, struct error *error) {
    int count = 0;
    for (; choices[count]; count++)
        if (span_equal_caseless(span_of(choices[count]), span_of(text)))
            return count;
    error_format(error, "unknown value \"%s\"", text);
    error_suggest(error, span_of(text), choices, (size_t)count);
    return -EINVAL;
}

int option_set(const struct option_spec *spec, void *target, const char *text, struct error *error) {
    static const char *const truths[] = { "false", "true", "no", "yes", "off", "on", NULL };
    void *field = (char *)target + spec->offset;
    int status = spec->check ? spec->check(text, error) : 0;
    if (status < 0)
        return status;
    switch (spec->type) {
    case OPTION_STRING:
        free(*(char **)field);
        *(char **)field = memory_string(span_of(text));
        return 0;
    case OPTION_BOOL:
        if ((status = find_choice(truths, text, error)) >= 0)
            *(bool *)field = status % 2;
        return MIN(status, 0);
    case OPTION_CHOICE:
        if ((status = find_choice(spec->choices, text, error)) >= 0)
            *(int *)field = status;
        return MIN(status, 0);
    case OPTION_LIST:
    case OPTION_MAP:
        VECTOR_PUSH((string_list *)field, memory_string(span_of(text)));
        return 0;
    case OPTION_SECTION:
        return error_set(error, -EINVAL, "expected keys and values, each on a line of its own or inside { }");
    default:
        return set_quantity(spec, field, text, error);
    }
}

static bool doubt_size(struct span text, uint64_t bytes, struct error *warning) {
    if (!bytes || bytes >= KIB || ascii_is_letter(text.data[text.size - 1]))
        return false;
    error_format(warning, "%.*s has no unit, so it means %s; write %.*sMiB or %.*sB to say which is meant",
                 SPAN_FORMAT(text), number_size_words(bytes).text, SPAN_FORMAT(text), SPAN_FORMAT(text));
    return true;
}

static bool doubt_duration(const struct option_spec *spec, struct span text, int64_t length, struct error *warning) {
    int64_t plain, with_months;
    if (!number_parse_duration(text, &plain) || (number_parse_age(text, &with_months) && with_months == plain))
        return false;
    error_format(warning, "%.*s means %s, as a capital M is %s here; write d for days or min for minutes",
                 SPAN_FORMAT(text), number_duration_words(length).text, spec->has_months ? "a month" : "a minute");
    return true;
}

bool option_doubt(const struct option_spec *spec, const char *text, struct error *warning) {
    uint64_t value;
    if (spec->doubt && spec->doubt(text, warning))
        return true;
    if ((spec->type != OPTION_SIZE && spec->type != OPTION_DURATION) || !parse_quantity(spec, text, &value))
        return false;
    return spec->type == OPTION_SIZE ? doubt_size(span_trim(span_of(text)), value, warning)
                                     : doubt_duration(spec, span_of(text), (int64_t)value, warning);
}

void options_set_defaults(const struct option_spec *table, void *target) {
    for (; table->key; table++) {
        struct error error;
        if (table->section) {
            options_set_defaults(table->section, (char *)target + table->offset);
        } else if (table->fallback) {
            int status = option_set(table, target, table->fallback, &error);
            ASSERT(status == 0); /* Otherwise the table itself is wrong. */
        }
    }
}

static size_t scalar_size(enum option_type type) {
    return type == OPTION_BOOL ? sizeof(bool) : type == OPTION_CHOICE ? sizeof(int) : sizeof(uint64_t);
}

static bool is_same_string(const char *a, const char *b) {
    return a && b ? !strcmp(a, b) : a == b;
}

static bool is_same_value(const struct option_spec *spec, const void *a, const void *b) {
    if (spec->section)
        return options_equal(spec->section, a, b);
    if (spec->type == OPTION_STRING)
        return is_same_string(*(char *const *)a, *(char *const *)b);
    if (spec->type == OPTION_LIST || spec->type == OPTION_MAP)
        return string_list_equal(a, b);
    return !memcmp(a, b, scalar_size(spec->type));
}

bool options_equal(const struct option_spec *table, const void *left, const void *right) {
    for (; table->key; table++)
        if (!is_same_value(table, (const char *)left + table->offset, (const char *)right + table->offset))
            return false;
    return true;
}

void option_copy(const struct option_spec *spec, const void *from, void *to) {
    const void *source = (const char *)from + spec->offset;
    void *target = (char *)to + spec->offset;
    if (spec->type != OPTION_STRING) {
        memcpy(target, source, scalar_size(spec->type));
        return;
    }
    const char *text = *(char *const *)source;
    free(*(char **)target);
    *(char **)target = text ? memory_string(span_of(text)) : NULL;
}

void options_free(const struct option_spec *table, void *target) {
    for (; table->key; table++) {
        void *field = (char *)target + table->offset;
        if (table->section)
            options_free(table->section, field);
        else if (table->type == OPTION_STRING)
            free(*(char **)field);
        else if (table->type == OPTION_LIST || table->type == OPTION_MAP)
            string_list_free(field);
    }
}

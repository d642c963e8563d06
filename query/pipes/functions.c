#include "query/pipes/functions.h"

#include <math.h>

#include "core/base/clock.h"
#include "core/base/utf8.h"
#include "core/text/number.h"

#define RESULT_MAX_SIZE MIB
#define NOT_A_NUMBER rational_of_double(NAN)

static struct rational subtract(struct rational a, struct rational b) {
    return rational_is_nan(b) ? rational_negate(a) : rational_subtract(a, b);
}

static struct rational absolute(struct rational a, struct rational unused) {
    (void)unused;
    return rational_sign(a) < 0 ? rational_negate(a) : a;
}

static struct rational round_down(struct rational a, struct rational unused) {
    (void)unused;
    return rational_floor(a);
}

static struct rational round_up(struct rational a, struct rational unused) {
    (void)unused;
    return rational_ceil(a);
}

static struct rational least(struct rational a, struct rational b) {
    return rational_is_nan(a) || rational_compare(b, a) < 0 ? b : a;
}

static struct rational greatest(struct rational a, struct rational b) {
    return rational_is_nan(a) || rational_compare(b, a) > 0 ? b : a;
}

/* The second argument of round() is a number of decimal places, or in LogsQL the step to round to. */
static struct value apply_round(const struct call *call) {
    struct rational number, second = rational_of_unsigned(call->dialect == DIALECT_LOGSQL);
    if (!value_read_number(call->arguments[0], call->dialect, &number) ||
        (call->count > 1 && !value_read_number(call->arguments[1], call->dialect, &second)))
        return value_of_number(NOT_A_NUMBER, call->dialect);
    struct rational step =
        call->dialect == DIALECT_LOGSQL ? second : rational_power(rational_of_unsigned(10), rational_negate(second));
    struct rational steps = rational_round(rational_divide(number, step));
    /* With more steps than 64 bits can count, rounding would change nothing but the number's exactness. */
    bool is_too_fine = steps.is_approximate && rational_is_finite(steps);
    return value_of_number(is_too_fine ? number : rational_multiply(steps, step), call->dialect);
}

static struct span text_of(const struct call *call, size_t index) {
    if (call->arguments[index].type == VALUE_TEXT)
        return call->arguments[index].text;
    value_append_text(&call->scratch[index], call->arguments[index]);
    return buffer_span(&call->scratch[index]);
}

static struct value result_of(const struct call *call) {
    return value_of_text(utf8_cut(buffer_span(call->result), RESULT_MAX_SIZE));
}

static struct value apply_number(const struct call *call) {
    struct span text = span_trim(text_of(call, 0));
    struct rational number;
    if (value_read_number(call->arguments[0], call->dialect, &number))
        return value_of_number(number, call->dialect);
    size_t size = span_at(text, 0) == '-';
    while (ascii_is_digit(span_at(text, size)) || span_at(text, size) == '.')
        size++;
    return number_parse(span_first(text, size), &number) ? value_of_number(number, call->dialect) : NULL_VALUE;
}

static struct value apply_seconds(const struct call *call) {
    int64_t duration;
    return number_parse_duration(text_of(call, 0), &duration)
               ? value_of_number(rational_divide(rational_of_signed(duration), rational_of_signed(SECOND)),
                                 call->dialect)
               : NULL_VALUE;
}

static size_t character_size(struct span text) {
    size_t size = utf8_character_size(text);
    return MAX(size, 1);
}

static struct value apply_length(const struct call *call) {
    size_t count = 0;
    for (struct span text = text_of(call, 0); text.size; text = span_skip(text, character_size(text)))
        count++;
    return value_of_count(count);
}

static struct value apply_lower(const struct call *call) {
    utf8_append_folded(call->result, text_of(call, 0));
    return result_of(call);
}

static struct value apply_upper(const struct call *call) {
    utf8_append_upper(call->result, text_of(call, 0));
    return result_of(call);
}

static struct value apply_trim(const struct call *call) {
    return value_of_text(span_trim(text_of(call, 0)));
}

static struct span skip_characters(struct span text, double count) {
    for (; text.size && count >= 1; count--)
        text = span_skip(text, character_size(text));
    return text;
}

/* A substring's start counts from 1, or from the end of the text if it is negative. */
static struct value apply_substring(const struct call *call) {
    struct rational start, length = rational_of_double(INFINITY);
    if (!value_read_number(call->arguments[1], call->dialect, &start) ||
        (call->count > 2 && !value_read_number(call->arguments[2], call->dialect, &length)))
        return NULL_VALUE;
    double skipped =
        rational_to_double(start) + (rational_sign(start) < 0 ? rational_to_double(apply_length(call).number) : -1);
    call->scratch[0].size = 0;
    struct span text = skip_characters(text_of(call, 0), skipped);
    return value_of_text(span_first(text, text.size - skip_characters(text, rational_to_double(length)).size));
}

/* Takes the text up to `separator`, and the separator too. Returns false once no text is left. */
static bool take_piece(struct span *text, struct span separator, struct span *piece) {
    const char *hit =
        text->size && separator.size ? memmem(text->data, text->size, separator.data, separator.size) : NULL;
    *piece = hit ? span_between(text->data, hit) : *text;
    *text = span_skip(*text, piece->size + separator.size);
    return hit;
}

static struct value apply_replace(const struct call *call) {
    struct span text = text_of(call, 0), old = text_of(call, 1), new = text_of(call, 2), piece;
    for (bool has_more = true; has_more && call->result->size < RESULT_MAX_SIZE;) {
        has_more = take_piece(&text, old, &piece);
        buffer_append(call->result, piece);
        buffer_append(call->result, has_more ? new : SPAN(""));
    }
    return result_of(call);
}

static struct value apply_split(const struct call *call) {
    struct span text = text_of(call, 0), separator = text_of(call, 1), piece;
    struct rational wanted;
    if (!value_read_number(call->arguments[2], call->dialect, &wanted))
        return NULL_VALUE;
    for (size_t number = 1;; number++) {
        bool has_more = take_piece(&text, separator, &piece);
        bool is_wanted = !rational_compare(rational_of_unsigned(number), wanted);
        if (is_wanted || !has_more)
            return is_wanted ? value_of_text(piece) : NULL_VALUE;
    }
}

static struct value apply_concat(const struct call *call) {
    for (size_t i = 0; i < call->count; i++)
        value_append_text(call->result, call->arguments[i]);
    return result_of(call);
}

static struct value apply_coalesce(const struct call *call) {
    for (size_t i = 0; i < call->count; i++)
        if (call->arguments[i].type != VALUE_NULL)
            return call->arguments[i];
    return NULL_VALUE;
}

const struct function functions[] = {
    { "+", 2, 2, .compute = rational_add },
    { "-", 1, 2, .compute = subtract },
    { "*", 2, 2, .compute = rational_multiply },
    { "/", 2, 2, .compute = rational_divide },
    { "%", 2, 2, .compute = rational_remainder },
    { "^", 2, 2, .compute = rational_power },
    { "abs", 1, 1, .compute = absolute },
    { "floor", 1, 1, .compute = round_down },
    { "ceil", 1, 1, .compute = round_up },
    { "min", 2, FUNCTION_MAX_ARGUMENTS, .compute = least },
    { "max", 2, FUNCTION_MAX_ARGUMENTS, .compute = greatest },
    { "round", 1, 2, .apply = apply_round },
    { "number", 1, 1, .apply = apply_number },
    { "seconds", 1, 1, .apply = apply_seconds },
    { "len", 1, 1, .apply = apply_length },
    { "coalesce", 1, FUNCTION_MAX_ARGUMENTS, .apply = apply_coalesce },
    { "lower", 1, 1, true, .apply = apply_lower },
    { "upper", 1, 1, true, .apply = apply_upper },
    { "trim", 1, 1, true, .apply = apply_trim },
    { "substr", 2, 3, true, .apply = apply_substring },
    { "replace", 3, 3, true, .apply = apply_replace },
    { "split", 3, 3, true, .apply = apply_split },
    { "concat", 1, FUNCTION_MAX_ARGUMENTS, true, .apply = apply_concat },
    { 0 },
};

const struct function *function_find(struct span name) {
    for (const struct function *function = functions; function->name; function++)
        if (span_equal_caseless(name, span_of(function->name)))
            return function;
    return NULL;
}

struct value function_apply(const struct function *function, const struct call *call) {
    bool takes_null =
        function->apply == apply_concat || function->apply == apply_coalesce || function->apply == apply_round;
    if (function->apply)
        return call->arguments[0].type == VALUE_NULL && !takes_null ? NULL_VALUE : function->apply(call);
    struct rational result = NOT_A_NUMBER, number;
    for (size_t i = 0; i < call->count; i++) {
        bool is_number = value_read_number(call->arguments[i], call->dialect, &number);
        if (!is_number && function->compute != least && function->compute != greatest)
            return value_of_number(NOT_A_NUMBER, call->dialect);
        number = is_number ? number : NOT_A_NUMBER; /* `least` and `greatest` skip it. */
        result = i                  ? function->compute(result, number)
                 : call->count == 1 ? function->compute(number, NOT_A_NUMBER)
                                    : number;
    }
    return value_of_number(result, call->dialect);
}

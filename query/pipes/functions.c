#include "query/pipes/functions.h"

#include <math.h>

#include "core/clock.h"
#include "core/number.h"
#include "core/utf8.h"

#define RESULT_MAX_SIZE MIB

static long double add(long double a, long double b) {
    return a + b;
}

static long double subtract(long double a, long double b) {
    return isnan(b) ? -a : a - b;
}

static long double multiply(long double a, long double b) {
    return a * b;
}

static long double divide(long double a, long double b) {
    return a / b;
}

static long double absolute(long double a, long double unused) {
    (void)unused;
    return fabsl(a);
}

static long double round_down(long double a, long double unused) {
    (void)unused;
    return floorl(a);
}

static long double round_up(long double a, long double unused) {
    (void)unused;
    return ceill(a);
}

/* The second argument is a number of places, or in LogsQL the step. */
static struct value apply_round(const struct call *call) {
    long double number, second = call->dialect == DIALECT_LOGSQL;
    if (!value_read_number(call->arguments[0], call->dialect, &number) ||
        (call->count > 1 && !value_read_number(call->arguments[1], call->dialect, &second)))
        return value_of_number(NAN, call->dialect);
    long double scale = call->dialect == DIALECT_LOGSQL ? 1 / second : powl(10, second);
    return value_of_number(roundl(number * scale) / scale, call->dialect);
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
    long double number;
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
               ? value_of_number((long double)duration / SECOND, call->dialect)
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
    return value_of_number(count, call->dialect);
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

static struct span skip_characters(struct span text, long double count) {
    for (; text.size && count >= 1; count--)
        text = span_skip(text, character_size(text));
    return text;
}

/* It counts from 1, or from the end if the start is negative. */
static struct value apply_substring(const struct call *call) {
    long double start, length = INFINITY;
    if (!value_read_number(call->arguments[1], call->dialect, &start) ||
        (call->count > 2 && !value_read_number(call->arguments[2], call->dialect, &length)))
        return NULL_VALUE;
    long double skipped = start < 0 ? apply_length(call).number + start : start - 1;
    call->scratch[0].size = 0;
    struct span text = skip_characters(text_of(call, 0), skipped);
    return value_of_text(span_first(text, text.size - skip_characters(text, length).size));
}

/* Takes the text up to `separator`, and that too. False once there is no more. */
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
    long double wanted;
    if (!value_read_number(call->arguments[2], call->dialect, &wanted))
        return NULL_VALUE;
    for (size_t number = 1;; number++) {
        bool has_more = take_piece(&text, separator, &piece);
        if (number == wanted || !has_more)
            return number == wanted ? value_of_text(piece) : NULL_VALUE;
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
    { "+", 2, 2, .compute = add },
    { "-", 1, 2, .compute = subtract },
    { "*", 2, 2, .compute = multiply },
    { "/", 2, 2, .compute = divide },
    { "%", 2, 2, .compute = fmodl },
    { "^", 2, 2, .compute = powl },
    { "abs", 1, 1, .compute = absolute },
    { "floor", 1, 1, .compute = round_down },
    { "ceil", 1, 1, .compute = round_up },
    { "min", 2, FUNCTION_MAX_ARGUMENTS, .compute = fminl },
    { "max", 2, FUNCTION_MAX_ARGUMENTS, .compute = fmaxl },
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
    long double result = NAN, number;
    for (size_t i = 0; i < call->count; i++) {
        bool is_number = value_read_number(call->arguments[i], call->dialect, &number);
        if (!is_number && function->compute != fminl && function->compute != fmaxl)
            return value_of_number(NAN, call->dialect);
        number = is_number ? number : NAN; /* Those two pass over it. */
        result = i ? function->compute(result, number) : call->count == 1 ? function->compute(number, NAN) : number;
    }
    return value_of_number(result, call->dialect);
}

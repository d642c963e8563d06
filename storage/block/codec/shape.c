#include "storage/block/codec/shape.h"

#include "core/text/number.h"

struct span shape_split(struct span value, enum shape_mode mode, char *room, uint64_t *number) {
    size_t first = value.size, digits = 0;
    uint64_t total = 0;
    memcpy(room, value.data, value.size);
    for (size_t i = value.size; i-- && digits < SHAPE_MAX_DIGITS;) {
        if (ascii_is_digit(value.data[i])) {
            total += (uint64_t)(value.data[i] - '0') * powers_of_ten[digits++];
            room[i] = SHAPE_DIGIT;
            first = i;
        } else if (digits && mode == SHAPE_LAST_RUN) {
            break;
        }
    }
    *number = total;
    size_t run = span_count_digits(span_skip(value, first));
    if ((value.data[first] == '0' && run > 1) || (first && ascii_is_digit(value.data[first - 1])))
        return (struct span){ room, value.size };
    room[first] = SHAPE_NUMBER;
    memmove(room + first + 1, room + first + run, value.size - first - run);
    return (struct span){ room, value.size - run + 1 };
}

bool shape_prepare(struct span shape, struct shape_plan *out) {
    out->lead = (uint32_t)shape.size;
    out->digit_count = 0;
    for (size_t i = shape.size; i--;) {
        if (shape.data[i] == SHAPE_NUMBER) {
            out->lead = (uint32_t)i;
            break;
        }
        if (shape.data[i] != SHAPE_DIGIT)
            continue;
        if (out->digit_count == SHAPE_MAX_DIGITS)
            return false;
        out->digits[out->digit_count++] = (uint32_t)i;
    }
    return true;
}

static inline size_t decimal_size(uint64_t number) {
    size_t guess = (size_t)(64 - __builtin_clzll(number | 1)) * 1233 >> 12;
    return guess + ((number | 1) >= powers_of_ten[guess]);
}

char *shape_print(struct span shape, const struct shape_plan *plan, uint64_t number, char *to) {
    char *end = copy_with_slack(to, shape.data, plan->lead), *base = to;
    size_t lead_size = 0;
    if (plan->lead < shape.size) {
        lead_size = MAX(decimal_size(number), plan->digit_count + 1U) - plan->digit_count;
        end = copy_with_slack(end + lead_size, shape.data + plan->lead + 1, shape.size - plan->lead - 1);
        base += lead_size - 1;
    }
    for (size_t i = 0; i < plan->digit_count; i++, number /= 10)
        base[plan->digits[i]] = (char)('0' + number % 10);
    for (; lead_size; number /= 10)
        to[plan->lead + --lead_size] = (char)('0' + number % 10);
    return end;
}

#include "storage/block/codec/predictor.h"

static unsigned count_all_digits(struct span text) {
    unsigned count = 0;
    for (size_t i = 0; i < text.size; i++)
        count += ascii_is_digit(text.data[i]);
    return count;
}

static struct predictor clock_predictor(struct span after_seconds) {
    char separator = span_at(after_seconds, 0);
    unsigned places =
        separator == '.' || separator == ':' ? (unsigned)span_count_digits(span_skip(after_seconds, 1)) : 0;
    places = MIN(places, 9);
    return (struct predictor){ PREDICT_CLOCK, places, MIN(count_all_digits(after_seconds) - places, 9) };
}

struct predictor predictor_for(struct span value) {
    for (size_t end = value.size; end >= 7; end--) {
        const char *seconds = value.data + end - 2;
        if (seconds[-1] == ':' && seconds[-4] == ':' && ascii_is_digit(seconds[0]) && ascii_is_digit(seconds[1]) &&
            ascii_is_digit(seconds[-2]))
            return clock_predictor(span_skip(value, end));
    }
    unsigned digits = count_all_digits(value);
    if (digits >= 10 && digits <= 19)
        return (struct predictor){ PREDICT_EPOCH, digits - 10, 0 };
    if (digits >= 3 && digits <= 9)
        return (struct predictor){ PREDICT_FRACTION, digits, 0 };
    return (struct predictor){ .kind = PREDICT_PREVIOUS };
}

/*
 * A predictor says what a column's numbers are stored relative to. A timestamp in the text follows from the record's
 * source_time, so with the right predictor it costs next to nothing. A predictor is a plain value.
 */
#pragma once

#include "core/base/clock.h"
#include "core/text/number.h"

/* The values are stored. All but the first keep the change in (number - prediction) from one value to the next. */
enum predictor_kind {
    PREDICT_MINIMUM,  /* the distance from the column's smallest number */
    PREDICT_PREVIOUS, /* a prediction of zero */
    PREDICT_CLOCK,    /* hhmmss in UTC, then `places` digits of fraction, then `shift` zeros */
    PREDICT_FRACTION, /* only the fraction */
    PREDICT_EPOCH,    /* seconds since 1970, and the fraction */
    PREDICT_KIND_COUNT,
};

struct predictor {
    enum predictor_kind kind;
    unsigned places, shift; /* at most 9 each */
};

static inline bool predictor_uses_time(struct predictor predictor) {
    return predictor.kind >= PREDICT_CLOCK;
}

static inline uint64_t predictor_apply(struct predictor predictor, int64_t source_time) {
    if (source_time < 0)
        return 0;
    uint64_t seconds = (uint64_t)source_time / SECOND;
    uint32_t fraction = (uint32_t)((uint64_t)source_time % SECOND) / (uint32_t)powers_of_ten[9 - predictor.places];
    if (predictor.kind == PREDICT_CLOCK) {
        uint32_t of_day = (uint32_t)(seconds % 86400);
        seconds = of_day + of_day / 60 * 40 + of_day / 3600 * 4000;
    }
    uint64_t whole = predictor.kind == PREDICT_FRACTION ? 0 : seconds * powers_of_ten[predictor.places];
    return (whole + fraction) * powers_of_ten[predictor.shift];
}

/* The predictor that would suit values which look like `value`, or PREDICT_PREVIOUS if it looks like no time. */
struct predictor predictor_for(struct span value);

#include "query/logsql/times.h"

#include <math.h>
#include <time.h>

#include "core/text/number.h"
#include "core/text/time/scan.h"
#include "core/text/time/typed.h"
#include "query/logsql/lexer.h"

/* Keeps a time clear of TIME_UNKNOWN and TIME_NEVER, with room to add or subtract a nanosecond. */
static int64_t clamp(int64_t time) {
    return MAX(MIN(time, INT64_MAX - 2), INT64_MIN + 2);
}

static int64_t shift(int64_t time, int64_t length) {
    int64_t shifted;
    return clamp(!__builtin_add_overflow(time, length, &shifted) ? shifted : length < 0 ? INT64_MIN : INT64_MAX);
}

/* Converts a Unix time. Its size tells whether it is in seconds, milliseconds, microseconds or nanoseconds. */
static int64_t from_unix_time(struct rational time) {
    for (int steps = 0; steps < 3 && fabs(rational_to_double(time)) < 9.3e15; steps++)
        time = rational_multiply(time, rational_of_unsigned(1000));
    return clamp(rational_to_signed(time));
}

bool logsql_parse_duration(struct span text, int64_t *out) {
    struct rational length;
    bool is_negative = span_take(&text, '-');
    if (!ascii_is_digit(span_at(text, 0)) || !span_find(SPAN("smhdwy"), text.data[text.size - 1]) ||
        !number_parse_with_unit(text, &length))
        return false;
    *out = clamp(rational_to_signed(is_negative ? rational_negate(length) : length));
    return true;
}

/* Parts that are out of range carry over. A time that 64 bits cannot hold becomes the nearest that they can. */
static int64_t resolve(struct civil_time time) {
    struct tm parts = { time.second, time.minute, time.hour, time.day, time.month - 1, .tm_year = time.year - 1900 };
    int64_t seconds = timegm(&parts) - (time.has_offset ? time.offset : time_local_offset(&time)), start;
    if (__builtin_mul_overflow(seconds, SECOND, &start))
        return clamp(seconds < 0 ? INT64_MIN : INT64_MAX);
    return shift(start, time.nanosecond);
}

static bool parse_period(struct span text, struct time_range *out) {
    static const int greatest[] = { 9999, 12, 31, 23, 59, 60 };
    struct civil_time time = { .month = 1, .day = 1 };
    int *const parts[] = { &time.year, &time.month, &time.day, &time.hour, &time.minute, &time.second };
    /* 2023-04-25-05:00 has a zone, where 2023-04-25T05:00 has none. */
    char sign = span_at(text, text.size - 6);
    size_t zone_size = span_ends_with(text, SPAN("Z"))                                   ? 1
                       : (sign == '+' || sign == '-') && text.data[text.size - 3] == ':' ? 6
                                                                                         : 0;
    struct span zone = span_skip(text, text.size - zone_size);
    size_t count = 0;
    text.size -= zone_size;
    for (; count < COUNT_OF(parts) &&
           (!count || span_take(&text, "--T::"[count - 1]) || (count == 3 && span_take(&text, ' ')));
         count++)
        if (!time_scan_digits(&text, count ? 2 : 4, count ? 2 : 4, parts[count]) || *parts[count] > greatest[count])
            return false;
    bool has_fraction =
        count == COUNT_OF(parts) && span_take(&text, '.') && time_scan_fraction(&text, &time.nanosecond);
    if (text.size || !time.month || !time.day || (zone.size && !time_scan_zone(&zone, &time)))
        return false;
    out->earliest = resolve(time);
    ++*parts[count - 1];
    out->latest = has_fraction ? out->earliest : resolve(time) - 1;
    return true;
}

bool logsql_parse_time(struct span text, int64_t now, struct time_range *out) {
    struct rational number;
    int64_t length = 0;
    if (parse_period(text, out))
        return true;
    bool has_now = span_starts_with(text, SPAN("now"));
    text = span_skip(text, has_now ? 3 : 0);
    bool is_ahead = has_now && span_take(&text, '+');
    if ((has_now && !text.size) || logsql_parse_duration(text, &length))
        out->earliest = out->latest = shift(now, is_ahead ? length : -llabs(length));
    else if (!has_now && number_parse(text, &number))
        out->earliest = out->latest = from_unix_time(number);
    else
        return false;
    return true;
}

static int take_time(struct logsql_parser *parser, struct time_range *out) {
    struct token token;
    int status = logsql_take_token(parser, "", "a time", &token);
    if (status < 0 || logsql_parse_time(token.text, parser->options->now, out))
        return status;
    return span_ends_with(token.text, SPAN("_range"))
               ? logsql_fail(parser, token.offset, "the filter %.*s is not supported", SPAN_FORMAT(token.text))
               : logsql_fail(parser, token.offset,
                             "expected a time such as 2026-12-19T08:00Z, or a duration such as 5m");
}

static bool take_duration(struct logsql_parser *parser, int64_t *out) {
    size_t start = parser->lexer.offset;
    struct token token;
    bool found = logsql_take_token(parser, "", "", &token) == 0 && logsql_parse_duration(token.text, out);
    parser->lexer.offset = found ? parser->lexer.offset : start;
    return found;
}

/* Parses an interval of time, from after its opening bracket. */
static int parse_interval(struct logsql_parser *parser, bool includes_start, struct filter_node *node) {
    struct time_range start, end;
    int status = take_time(parser, &start);
    if (status < 0 || (status = logsql_expect(parser, ",")) < 0 || (status = take_time(parser, &end)) < 0)
        return status;
    bool includes_end = logsql_take(parser, "]");
    node->earliest = start.earliest + !includes_start;
    node->latest = includes_end ? end.latest : end.earliest - 1;
    return includes_end ? 0 : logsql_expect(parser, ")");
}

static int parse_comparison(struct logsql_parser *parser, struct filter_node *node) {
    bool is_greater = logsql_take(parser, ">"), is_less = !is_greater && logsql_take(parser, "<");
    bool is_inclusive = logsql_take(parser, "=");
    int64_t now = parser->options->now, age;
    struct time_range time;
    if (take_duration(parser, &age)) { /* A duration is compared with the record's age. */
        int64_t then = shift(now, -llabs(age));
        node->earliest = is_greater ? INT64_MIN : then + !is_inclusive;
        node->latest = is_greater ? then - !is_inclusive : parser->options->is_endless ? INT64_MAX : now;
        return 0;
    }
    int status = take_time(parser, &time);
    if (status < 0)
        return status;
    node->earliest = is_less ? INT64_MIN : time.earliest + (is_greater && !is_inclusive);
    node->latest = is_greater ? INT64_MAX : is_less && !is_inclusive ? time.earliest - 1 : time.latest;
    return 0;
}

int logsql_parse_time_filter(struct logsql_parser *parser, struct filter_node **out) {
    struct filter_node *node = *out = filter_new_node(parser->filter, FILTER_TIME);
    int64_t offset;
    node->earliest = INT64_MIN;
    node->latest = logsql_take(parser, "*") ? INT64_MAX : parser->options->now;
    int status = node->latest == INT64_MAX || logsql_at_keyword(parser, "offset") ? 0
                 : logsql_take(parser, "[")                                       ? parse_interval(parser, true, node)
                 : logsql_take(parser, "(")                                       ? parse_interval(parser, false, node)
                                                                                  : parse_comparison(parser, node);
    if (status < 0 || !logsql_take_keyword(parser, "offset"))
        return status;
    if (!take_duration(parser, &offset))
        return logsql_fail(parser, parser->lexer.offset, "expected a duration here, such as 1h");
    node->earliest = node->earliest == INT64_MIN ? INT64_MIN : shift(node->earliest, -offset);
    node->latest = node->latest == INT64_MAX ? INT64_MAX : shift(node->latest, -offset);
    return 0;
}

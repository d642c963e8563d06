/* Parses and prints numbers, sizes and durations. Each parser takes the whole span or fails. */
#pragma once

#include "core/base/buffer.h"
#include "core/text/rational.h"

extern const uint64_t powers_of_ten[20];

bool number_parse_unsigned(struct span text, uint64_t *out);
bool number_parse_signed(struct span text, int64_t *out);
/* Parses a decimal with optional sign, fraction and exponent. The result is exact if the digits fit in 64 bits. */
bool number_parse(struct span text, struct rational *out);
/* Parses a decimal number of seconds into the nearest nanoseconds that 64 bits can hold. */
bool number_parse_seconds(struct span text, int64_t *out);
/* Parses a size such as "512", "64KiB" or "1.5GB". K, M, G and T alone count in 1024s. */
bool number_parse_size(struct span text, uint64_t *out);
/* Parses a duration such as "200ms", "90d" or "1h30m" into nanoseconds. Only "0" may go without a unit. */
bool number_parse_duration(struct span text, int64_t *out);
/* Parses a duration in which a capital M is a month of 30 days, unless it follows hours as in "1H30M". */
bool number_parse_age(struct span text, int64_t *out);
/* Parses a number, a duration as nanoseconds, or a size as bytes. As in LogsQL, K is 1000 and _ may group digits. */
bool number_parse_with_unit(struct span text, struct rational *out);

enum quantity_kind { QUANTITY_NONE, QUANTITY_DURATION, QUANTITY_SIZE };

/*
 * Parses a duration into seconds or a size into bytes, as logs write them: "1m30s", "-12.5µs", "2 seconds", "1.5MB" or
 * "64Mi". The unit is required. "5m" is a duration and "5M" a size.
 */
enum quantity_kind number_parse_quantity(struct span text, struct rational *out);
/* Reads the unit that a field's name ends in, as "took_ms" does, into the seconds or bytes that it stands for. */
enum quantity_kind number_unit_of_name(struct span name, struct rational *out);

void number_append(struct buffer *out, uint64_t value);
void number_append_signed(struct buffer *out, int64_t value);
/* Appends text that reads back as the same finite double, and always has a fraction or an exponent. */
void number_append_double(struct buffer *out, double value);
/* Appends an integer with all its digits, and anything else as the nearest double, or as NaN, +Inf or -Inf. */
void number_append_rational(struct buffer *out, struct rational value);

struct size_text {
    char text[16];
};

/* Formats a size briefly, such as "1.5 MiB". */
struct size_text number_size_text(uint64_t bytes);

struct quantity_words {
    char text[96];
};

/* Formats a size for a sentence, such as "500 bytes" or "1.5 MiB". */
struct quantity_words number_size_words(uint64_t bytes);
/* Formats a duration for a sentence, such as "30 days" or "1 hour 30 minutes". */
struct quantity_words number_duration_words(int64_t length);

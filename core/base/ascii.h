/* Byte classes that ignore the locale, which <ctype.h> does not. */
#pragma once

#include <stdbool.h>

static inline bool ascii_is_digit(char c) {
    return (unsigned char)(c - '0') < 10;
}

static inline bool ascii_is_upper(char c) {
    return (unsigned char)(c - 'A') < 26;
}

static inline bool ascii_is_letter(char c) {
    return (unsigned char)((c | 0x20) - 'a') < 26;
}

static inline bool ascii_is_alnum(char c) {
    return ascii_is_letter(c) || ascii_is_digit(c);
}

/* Whether `c` can be part of a searchable word. */
static inline bool ascii_is_word(char c) {
    return ascii_is_alnum(c) || c == '_';
}

static inline bool ascii_is_space(char c) {
    return c == ' ' || (unsigned char)(c - '\t') < 5;
}

static inline bool ascii_is_high(char c) {
    return (unsigned char)c >= 0x80;
}

static inline bool ascii_is_one_of(char c, const char *set) {
    for (; *set; set++)
        if (*set == c)
            return true;
    return false;
}

static inline char ascii_lower(char c) {
    return (char)(ascii_is_upper(c) ? c | 0x20 : c);
}

/* The value of a hex digit, or -1. */
static inline int ascii_hex_value(char c) {
    if (ascii_is_digit(c))
        return c - '0';
    return (unsigned char)((c | 0x20) - 'a') < 6 ? (c | 0x20) - 'a' + 10 : -1;
}

/* The byte that two hex digits spell, or -1. */
static inline int ascii_hex_byte(char high, char low) {
    int upper = ascii_hex_value(high), lower = ascii_hex_value(low);
    return upper < 0 || lower < 0 ? -1 : upper * 16 + lower;
}

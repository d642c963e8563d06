/*
 * An option is one row of a table, which gives its parsing, its checks, its default and its line in the manual. A table
 * describes a struct, the `target`, which owns its strings and lists until options_free. The functions keep no state of
 * their own, so any thread may call them.
 */
#pragma once

#include <stdint.h>

#include "core/base/error.h"
#include "core/base/vector.h"

enum option_type {
    OPTION_STRING,   /* char *, or NULL */
    OPTION_BOOL,     /* bool */
    OPTION_COUNT,    /* uint64_t */
    OPTION_SIZE,     /* uint64_t, in bytes */
    OPTION_DURATION, /* int64_t, in nanoseconds */
    OPTION_CHOICE,   /* int: an index into `choices` */
    OPTION_LIST,     /* string_list; a single value needs no brackets */
    OPTION_MAP,      /* string_list: key, value, key, value ... */
    OPTION_SECTION,  /* a struct that `section` describes */
};

/* What the agent binds for each value of an option, before it opens the input. */
enum option_socket { LISTENS_NOT, LISTENS_TCP, LISTENS_UDP, LISTENS_UNIX, LISTENS_UNIX_STREAM };

/* A section with a bool of this key is switched on by being there, and may be written as just `true` or `false`. */
#define OPTION_SWITCH "enabled"

/* A table ends with a row that has no key. */
struct option_spec {
    const char *key;
    enum option_type type;
    size_t offset;
    const char *fallback; /* the default, as it would be typed; without one the value is zero */
    const char *help;
    const char *minimum, *maximum;
    bool has_months; /* in this duration a capital M is a month */
    enum option_socket listens;
    char letter;                /* as a flag: its short form, if any */
    const char *placeholder;    /* as a flag: what --help calls its value */
    const char *const *choices; /* ends with NULL */
    const struct option_spec *section;
    int (*check)(const char *value, struct error *error); /* for a string, or each item of a list */
    /* Optional: whether a valid value is probably a mistake, and if so, why. */
    bool (*doubt)(const char *value, struct error *warning);
};

const struct option_spec *options_find(const struct option_spec *table, struct span key);
/* Sets every option that has a default. `target` must start zeroed. */
void options_set_defaults(const struct option_spec *table, void *target);
/* Sets a value from its text; for a list or a map, adds an item. */
int option_set(const struct option_spec *spec, void *target, const char *text, struct error *error);
/* Whether a text that option_set takes probably means something else to its writer; if so, `warning` says what. */
bool option_doubt(const struct option_spec *spec, const char *text, struct error *warning);
bool options_equal(const struct option_spec *table, const void *left, const void *right);
/* Copies one option between two targets. It must not be a list, a map or a section. */
void option_copy(const struct option_spec *spec, const void *from, void *to);
void options_free(const struct option_spec *table, void *target);

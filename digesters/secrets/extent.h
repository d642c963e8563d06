/*
 * Finds how far the value after a secret key reaches. Where the text leaves that open, the longer reading wins: masking
 * a word too many costs less than leaving a part of a secret. An extent points into the caller's text, and no state is
 * kept.
 */
#pragma once

#include "core/base/span.h"

/* How the key was written, which tells what may follow it. */
struct key_form {
    struct span quote;  /* the quote that closed the key, such as " or \"; empty for a bare key */
    char separator;     /* ':' or '=', or '>' for an XML element */
    bool follows_space; /* a space stands before the separator */
    bool takes_scheme;  /* the key names an Authorization header, whose value starts with any scheme */
    bool takes_list;    /* the key names a Cookie header, whose value goes on after a semicolon */
    int indentation;    /* the key's indentation if it is the first thing on its line; otherwise -1 */
};

struct extent {
    struct span secret; /* empty if there is none. It leaves out the value's quotes, and a well-known scheme */
    const char *end;    /* the end of the whole value */
    bool needs_quotes;  /* the value is a JSON member's and not a string, so its replacement needs quotes */
    bool is_in_string;  /* the replacement will stand between double quotes */
};

/* `text` starts after the separator. */
struct extent extent_of_value(struct span text, const struct key_form *key);

/*
 * How far the value after a key reaches. Where the text leaves that open, the value reaches further: masking a word too
 * many costs less than leaving a part of a secret.
 */
#pragma once

#include "core/base/span.h"

/* How the key was written, which tells what may follow it. */
struct key_form {
    struct span quote;  /* what closed it, such as " or \"; empty for a bare key */
    char separator;     /* ':' or '=', or '>' for an XML element */
    bool follows_space; /* a space stands before the separator */
    bool takes_scheme;  /* it names an Authorization header, whose value starts with any scheme */
    bool takes_list;    /* it names a Cookie header, whose value goes on after a semicolon */
    int indentation;    /* if nothing else stands before it on its line; otherwise -1 */
};

struct extent {
    struct span secret; /* empty if there is none. It leaves out the value's quotes, and a well-known scheme */
    const char *end;    /* of the whole value */
    bool needs_quotes;  /* it is a JSON member's, and no string */
    bool is_in_string;  /* double quotes stand around it */
};

/* `text` starts after the separator. */
struct extent extent_of_value(struct span text, const struct key_form *key);

/* Turns a file's lines into UTF-8, through iconv. */
#pragma once

#include <iconv.h>

#include "core/base/buffer.h"
#include "core/base/error.h"
#include "inputs/lines/splitter.h"

/* Set `encoding`, which may be NULL; the rest starts zeroed. */
struct transcoder {
    const char *encoding;
    iconv_t converters[UNITS_UTF16_BE + 1]; /* opened when first needed */
    struct buffer text;
};

/* Fits an option's `check`. */
int transcoder_check_encoding(const char *name, struct error *error);
/* UNITS_UNDECIDED unless the encoding settles it. */
enum line_units transcoder_units(const char *encoding);
/* Whether lines in these units pass as they are. */
bool transcoder_is_needless(const struct transcoder *transcoder, enum line_units units);
/* The result lasts until the next call. What is not valid in the encoding becomes U+FFFD. */
struct span transcoder_convert(struct transcoder *transcoder, enum line_units units, struct span line);
void transcoder_free(struct transcoder *transcoder);

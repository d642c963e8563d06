/*
 * Turns a file's lines into UTF-8, through iconv. A line reader owns its transcoder, which one thread at a time uses.
 */
#pragma once

#include <iconv.h>

#include "core/base/buffer.h"
#include "core/base/error.h"
#include "inputs/lines/splitter.h"

/* The owner sets `encoding`, which may be NULL; the rest starts zeroed. */
struct transcoder {
    const char *encoding;
    iconv_t converters[UNITS_UTF16_BE + 1]; /* opened when first needed */
    struct buffer text;
};

/* Serves as an option's `check`: iconv must know the encoding, and it must end lines as ASCII or UTF-16 do. */
int transcoder_check_encoding(const char *name, struct error *error);
/* Returns the code units that the encoding implies, or UNITS_UNDECIDED. */
enum line_units transcoder_units(const char *encoding);
/* Whether lines in these units pass as they are. */
bool transcoder_is_needless(const struct transcoder *transcoder, enum line_units units);
/* Converts a line. The result lasts until the next call. What is not valid in the encoding becomes U+FFFD. */
struct span transcoder_convert(struct transcoder *transcoder, enum line_units units, struct span line);
void transcoder_free(struct transcoder *transcoder);

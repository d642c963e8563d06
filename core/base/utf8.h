/* Checks, repairs, folds and escapes UTF-8, in text that may hold any bytes. */
#pragma once

#include "core/base/buffer.h"

#define UTF8_BOM "\xef\xbb\xbf"
#define UTF8_REPLACEMENT "\xef\xbf\xbd"

/* The size of the valid character that `text` starts with, or 0. */
size_t utf8_character_size(struct span text);
bool utf8_is_valid(struct span text);
/* Appends `text` with U+FFFD for each byte that is not part of a character. */
void utf8_append_valid(struct buffer *out, struct span text);
void utf8_append(struct buffer *out, uint32_t code_point);
/* Returns at most the first `limit` bytes, without cutting through a character. */
struct span utf8_cut(struct span text, size_t limit);

/*
 * Appends `text` in lower case: ASCII, Latin, Greek, Cyrillic and Armenian. Sizes do not change, and no other letter
 * becomes an ASCII one. The index stores folded values, so this rule is part of its format.
 */
void utf8_append_folded(struct buffer *out, struct span text);
/* Appends `text` in upper case, for the letters that utf8_append_folded knows. */
void utf8_append_upper(struct buffer *out, struct span text);

/*
 * Appends `text` so that a terminal shows it and does not obey it: control characters, direction overrides and invalid
 * bytes become \n, \x1b and the like. Tabs stay, and so do line feeds if `keep_lines` is set.
 */
void utf8_append_printable(struct buffer *out, struct span text, bool keep_lines);

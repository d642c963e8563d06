/*
 * A layer is a text with one encoding taken off: colour codes, a string's backslash escapes, or a URL's percent signs.
 * Layers nest, as JSON does inside a JSON string. What is found in a layer is mapped back to the text beneath it, so
 * that all other bytes stay as they came. A layer lives on the stack of the finder's call that decodes it.
 */
#pragma once

#include "core/base/buffer.h"

enum layer_encoding { LAYER_COLOURS, LAYER_STRING, LAYER_PERCENT };

struct layer {
    enum layer_encoding encoding;
    struct span source;                /* borrowed: a part of the parent's text */
    struct layer *parent;              /* NULL if `source` is a part of the original */
    struct span text;                  /* `source` itself, if it has nothing to decode */
    struct buffer decoded;             /* owns the text otherwise */
    size_t source_offset, text_offset; /* the same place in `source` and in `text`: how far mapping has come */
};

/* Sets up `text`. The caller has set `encoding`, `source` and `parent`, and zeroed the rest. */
void layer_decode(struct layer *layer);
void layer_free(struct layer *layer);

/* Whether `text` may hold a colour code, as bytes or spelled out like \033[ or #033[. */
bool layer_may_have_colours(struct span text);
/* Returns the part of `source` that `part` of `text` came from. Ask for parts in the order of the text. */
struct span layer_locate(struct layer *layer, struct span part);
/* Encodes `text` in place, so that it can stand in `source`. */
void layer_encode(enum layer_encoding encoding, struct buffer *text);

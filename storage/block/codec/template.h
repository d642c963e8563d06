/*
 * A template is a string with a marker in place of each variable. The text around a marker chooses the column that
 * its values go to, so the encoder and the decoder work the columns out alike and no map of them is stored.
 */
#pragma once

#include "core/base/intern.h"

#define TEMPLATE_VARIABLE '\x11'
#define TEMPLATE_ESCAPE '\x12' /* then a marker byte of the text itself, plus TEMPLATE_ESCAPE_SHIFT */
#define TEMPLATE_END '\x13'
#define TEMPLATE_ESCAPE_SHIFT 4

enum text_layout {
    TEXT_SIZED,     /* the sizes, then the strings */
    TEXT_LINES,     /* strings that hold no line feed, each followed by one */
    TEXT_TEMPLATES, /* templates, a template number for each row, then the columns */
};

static inline bool template_is_marker(char c) {
    return (unsigned char)(c - TEMPLATE_VARIABLE) <= TEMPLATE_END - TEMPLATE_VARIABLE;
}

/* The column for the marker at `offset`. Columns are numbered in `contexts` as they first appear. */
uint32_t template_column(struct intern *contexts, struct span template, size_t offset);

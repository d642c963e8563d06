/*
 * Writes the reference pages, the man page and the shells' completions from the tables of options, counters and
 * commands, so that they always agree with the program. Each function appends one whole file to the caller's buffer.
 * They run at build time, on the only thread of the `reference` tool.
 */
#pragma once

#include "core/base/buffer.h"

void write_options(struct buffer *out);
void write_metrics(struct buffer *out);
void write_man_page(struct buffer *out);
void write_bash_completion(struct buffer *out);
void write_zsh_completion(struct buffer *out);

/* Pages and completions that are written from the tables of options, counters and commands, so that they cannot drift.
 */
#pragma once

#include "core/base/buffer.h"

void write_options(struct buffer *out);
void write_metrics(struct buffer *out);
void write_man_page(struct buffer *out);
void write_bash_completion(struct buffer *out);
void write_zsh_completion(struct buffer *out);

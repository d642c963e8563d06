/*
 * The form that checkpoints and cursors share: a file header, the size and checksum of a body, and the body. These
 * files are overwritten in place, so stale bytes may follow. The functions keep no state.
 */
#pragma once

#include "storage/chunk/file_header.h"

void small_file_put(struct buffer *out, const char *magic, struct span body);
/*
 * Reads the file into `file`, and points `body` into it. Returns -EBADMSG if the file or its disk is damaged, and
 * -ENOENT if there is none. Any other failure also fills `error`.
 */
int small_file_read(int directory, const char *name, const char *magic, struct buffer *file, struct span *body,
                    struct error *error);

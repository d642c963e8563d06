/* The form of checkpoints and cursors: a header, the size and checksum of a body, and the body. Stale bytes may follow.
 */
#pragma once

#include "storage/chunk/file_header.h"

void small_file_put(struct buffer *out, const char *magic, struct span body);
/* Reads it into `file`. -EBADMSG if it is damaged or its disk is; for a failure but that and -ENOENT, a message. */
int small_file_read(int directory, const char *name, const char *magic, struct buffer *file, struct span *body,
                    struct error *error);

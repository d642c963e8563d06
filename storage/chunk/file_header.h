/*
 * The sixteen bytes that open each of logyard's own files: a magic, the format version and feature flags. The functions
 * keep no state.
 */
#pragma once

#include "core/base/buffer.h"
#include "core/base/error.h"

/* This version is written. Every earlier one is read too. */
#define FORMAT_VERSION 2
#define FILE_HEADER_SIZE 16

#define CHUNK_MAGIC "LYCHUNK\n"
#define CHECKPOINT_MAGIC "LYPOINT\n"
#define CURSOR_MAGIC "LYCURSR\n"

void file_header_put(struct buffer *out, const char *magic);
/* -EBADMSG if the magic is not there; -EPROTONOSUPPORT, with a message, for a version or feature that is unknown. */
int file_header_check(struct span bytes, const char *magic, struct error *error);

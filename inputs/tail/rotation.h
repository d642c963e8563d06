/*
 * The names that rotation gives to files. A name is only a hint of what to compare; content decides. These functions
 * do no I/O and keep no state.
 *
 * An *origin* of a path is a name from which rotation could have made it: "app.log" is an origin of "app.log.2.gz",
 * "app.log-20261219", "app.1.log" and "app-2026-12-19.log". "web" is no origin of "web-02".
 */
#pragma once

#include <stdint.h>

#include "core/base/vector.h"

/* The path without an ending that compression adds, such as ".gz". */
struct span rotation_unpacked(const char *path);
/* Adds the origins of `path`, the longest first. */
void rotation_origins(const char *path, string_list *out);
/* Whether `origin` is one of the origins of `path`. */
bool rotation_relates(const char *origin, const char *path);
/* A hash that a name shares with the names that rotation makes of it. */
uint64_t rotation_family(const char *path);

/* What a name tells of a file's age. The values are in the order of reading. */
enum rotation_rank { RANK_DATED, RANK_ROTATED, RANK_LIVE };

enum rotation_rank rotation_rank(const char *path);

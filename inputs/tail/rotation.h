/* The names that rotation gives to files. */
#pragma once

#include "core/span.h"

/* "/var/log/app.log" for that path, "app.log.2.gz" and "app.log-20261219" beside it. */
struct span rotation_family(struct span path);
/* Whether `other` is a name that rotation could have given to the file at `path`. */
bool rotation_relates(const char *path, const char *other);

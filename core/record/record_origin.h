/* Picks out the attributes that tell a reader where a record came from. The spans point into the record. */
#pragma once

#include "core/record/record.h"

/* A member is empty if it is not known. */
struct record_origin {
    struct span host, pid;
    struct span app; /* the app, else the container, else the last part of the file's path */
    struct span msgid, facility, severity;
};

struct record_origin record_origin(const struct record *record);

/*
 * Loads a shared library only when something needs it, so that a query starts fast and an idle agent stays small. A
 * library is never unloaded.
 */
#pragma once

#include "core/base/error.h"

/* Given a list of functions, FUNCTIONS(X), these two macros make a struct of pointers and the names to fill it by. */
#define LIBRARY_POINTER(name) __typeof__(name) *(name);
#define LIBRARY_NAME(name) #name,

/* The message of the stand-ins in packaging/without, which replace a library that was left out of the build. */
#define LIBRARY_LEFT_OUT(library) \
    "this logyard was built without " library "; build it again with that library's headers"

struct library {
    const char *file, *package;
    const char *const *names; /* ends with NULL */
    void *pointers;
    void *handle;
};

/* Loads the library and fills its `pointers`. Any thread may call it, and after the first success it does nothing. */
int library_load(struct library *library, struct error *error);

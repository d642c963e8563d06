/* Libraries that are loaded only when something needs them, so that a query starts fast and an idle agent stays small.
 */
#pragma once

#include "core/base/error.h"

/* From one list of functions, FUNCTIONS(X), these make a struct of pointers and the names to fill it by. */
#define LIBRARY_POINTER(name) __typeof__(name) *(name);
#define LIBRARY_NAME(name) #name,

/* For the files of packaging/without. */
#define LIBRARY_LEFT_OUT(library) \
    "this logyard was built without " library "; build it again with that library's headers"

struct library {
    const char *file, *package;
    const char *const *names; /* ends with NULL */
    void *pointers;
    void *handle;
};

/* On any thread. After the first success it does nothing. */
int library_load(struct library *library, struct error *error);

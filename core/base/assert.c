#include "core/base/assert.h"

#include <stdio.h>
#include <stdlib.h>

/* The message does not go through core/base/log.h, whose lock the failing thread may hold. */
void assert_fail(const char *condition, const char *file, int line) {
    fprintf(stderr, "logyard: error: this is a bug in logyard: `%s` is false at %s:%d\n", condition, file, line);
    abort();
}

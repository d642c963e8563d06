#include "core/base/library.h"

#include <dlfcn.h>
#include <pthread.h>

static int load(struct library *library, struct error *error) {
    void *handle = dlopen(library->file, RTLD_NOW | RTLD_LOCAL), *function = handle;
    for (size_t i = 0; function && library->names[i]; i++) {
        function = dlsym(handle, library->names[i]);
        memcpy((char *)library->pointers + i * sizeof function, &function, sizeof function);
    }
    if (!function)
        return error_set(error, -ELIBACC, "%s; install the package %s", dlerror(), library->package);
    library->handle = handle;
    return 0;
}

int library_load(struct library *library, struct error *error) {
    static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
    pthread_mutex_lock(&lock);
    int status = library->handle ? 0 : load(library, error);
    pthread_mutex_unlock(&lock);
    return status;
}

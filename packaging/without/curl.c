/* Stands in for the HTTP transport in a build without libcurl, and reports that the library was left out. */
#include "core/base/library.h"
#include "outputs/transports/http.h"

int http_transport_open(struct destination *destination, const struct http_dialect *dialect, struct span query,
                        struct error *error) {
    (void)destination, (void)dialect, (void)query;
    return error_set(error, -ELIBACC, LIBRARY_LEFT_OUT("libcurl"));
}

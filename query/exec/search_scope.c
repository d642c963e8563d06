#include "query/exec/search_scope.h"

int search_scope_run(const struct search_scope *scope, struct search_settings settings, uint64_t visible_serial,
                     struct search_report *report, struct error *error) {
    settings.index = scope->index;
    settings.report = report;
    struct search *search = search_new(&settings);
    int status = scope->add_stores(scope->context, search, error);
    if (status == 0)
        status = search_run(search, visible_serial, error);
    search_free(search);
    return status;
}

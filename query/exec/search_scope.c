#include "query/exec/search_scope.h"

int corpus_search(const struct corpus *corpus, struct search_settings settings, uint64_t visible_serial,
                  struct search_report *report, struct error *error) {
    settings.index = corpus->index;
    settings.report = report;
    struct search *search = search_new(&settings);
    int status = corpus->add_stores(corpus->context, search, error);
    if (status == 0)
        status = search_run(search, visible_serial, error);
    search_free(search);
    return status;
}

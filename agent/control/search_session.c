#include "agent/control/search_session.h"

#include "agent/control/stores_view.h"

int reading_open(struct reading *reading, const char *data_dir, const struct config *config, struct error *error) {
    int status = data_dir_open(data_dir, &reading->dir, error);
    reading->config = config;
    reading->index = status == 0 ? index_open_to_read(&reading->dir) : NULL;
    return status;
}

static int check_store_names(const struct reading *reading, const named_volume_list *stores, struct error *error) {
    SCOPED_STRINGS string_list known = { 0 };
    VECTOR_EACH (store, stores)
        VECTOR_PUSH(&known, memory_string(span_of(store->name)));
    for (size_t i = 0; reading->config && i < reading->config->stores.count; i++)
        if (!string_list_has(&known, reading->config->stores.items[i].name))
            VECTOR_PUSH(&known, memory_string(span_of(reading->config->stores.items[i].name)));
    VECTOR_EACH (name, &reading->query.stores) {
        bool is_known = false;
        VECTOR_EACH (candidate, &known)
            is_known |= span_equal_caseless(span_of(*name), span_of(*candidate));
        if (is_known)
            continue;
        error_format(error, "there is no store \"%s\"", *name);
        options_suggest(error, span_of(*name), (const char *const *)known.items, known.count);
        return -EINVAL;
    }
    return 0;
}

static int add_stores(void *context, struct search *search, struct error *error) {
    struct reading *reading = context;
    SCOPED_VOLUMES named_volume_list stores = { 0 };
    struct error reason;
    int status = stores_view_add_files(&reading->dir, &stores, error);
    if (stores_view_add_memory(&reading->dir, &stores, &reason) < 0)
        search_note_missing(search, reason.text);
    if (status < 0 || (!reading->has_checked_names && (status = check_store_names(reading, &stores, error)) < 0))
        return status;
    reading->has_checked_names = true;
    VECTOR_EACH (store, &stores)
        if (query_selects_store(&reading->query, store->name)) {
            search_add_store(search, store->name, store->volume);
            store->volume = NULL;
        }
    return 0;
}

struct corpus reading_corpus(struct reading *reading) {
    return (struct corpus){ reading->index, add_stores, reading };
}

static int note_serial(void *oldest, const struct hit *hit) {
    *(uint64_t *)oldest = hit->record.serial;
    return 0;
}

int reading_skip_to_recent(struct reading *reading, uint64_t count, uint64_t visible_serial, struct error *error) {
    struct query recent = reading->query;
    struct corpus corpus = reading_corpus(reading);
    struct search_report report = { 0 };
    uint64_t oldest = visible_serial == ALL_SERIALS_VISIBLE ? 0 : visible_serial + 1;
    recent.is_reverse = true;
    recent.limit = count;
    int status = corpus_search(&corpus, (struct search_settings){ &recent, .emit = note_serial, .context = &oldest },
                               visible_serial, &report, error);
    string_list_free(&report.warnings);
    reading->query.serials.first = MAX(reading->query.serials.first, oldest);
    return status;
}

void reading_close(struct reading *reading) {
    index_close(reading->index);
    data_dir_close(&reading->dir);
    query_free(&reading->query);
}

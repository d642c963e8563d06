#include "agent/reading.h"

#include "agent/stores_view.h"

int reading_open(struct reading *reading, const struct config_request *request, char *const *words, size_t count) {
    SCOPED_BUFFER struct buffer text = { 0 };
    for (size_t i = 0; i < count; i++)
        buffer_format(&text, "%s%s", i ? " " : "", words[i]);
    if (query_compile(span_of(buffer_string(&text)), &reading->query, &reading->error) < 0 ||
        config_load(request, &reading->config, &reading->error) < 0)
        return -EINVAL;
    int status = data_dir_open(reading->config.data_dir, &reading->dir, &reading->error);
    reading->index = status == 0 ? index_open_to_read(&reading->dir) : NULL;
    return status;
}

static int check_store_names(struct reading *reading, const named_volume_list *stores) {
    SCOPED_STRINGS string_list known = { 0 };
    VECTOR_EACH (store, stores)
        VECTOR_PUSH(&known, memory_string(span_of(store->name)));
    VECTOR_EACH (store, &reading->config.stores)
        if (!string_list_has(&known, store->name))
            VECTOR_PUSH(&known, memory_string(span_of(store->name)));
    VECTOR_EACH (name, &reading->query.stores) {
        bool is_known = false;
        VECTOR_EACH (candidate, &known)
            is_known |= span_equal_caseless(span_of(*name), span_of(*candidate));
        if (is_known)
            continue;
        error_format(&reading->error, "there is no store \"%s\"", *name);
        options_suggest(&reading->error, span_of(*name), (const char *const *)known.items, known.count);
        return -EINVAL;
    }
    return 0;
}

int reading_search(struct reading *reading, struct search *search, uint64_t horizon, bool checks_names) {
    SCOPED_VOLUMES named_volume_list stores = { 0 };
    int status = stores_view_open(&reading->dir, &stores, &reading->error);
    if (status < 0 || (checks_names && (status = check_store_names(reading, &stores)) < 0))
        return status;
    VECTOR_EACH (store, &stores)
        if (query_selects_store(&reading->query, store->name)) {
            search_add_store(search, store->name, store->volume);
            store->volume = NULL;
        }
    return search_run(search, horizon, &reading->error);
}

void reading_close(struct reading *reading) {
    index_close(reading->index);
    data_dir_close(&reading->dir);
    query_free(&reading->query);
    config_free(&reading->config);
}

#include "agent/control/search_session.h"

#include "agent/control/stores_view.h"
#include "core/text/time/typed.h"

bool search_session_set_zone(struct search_session *session, const char *name) {
    session->zone = zone_load(name);
    time_set_reader_zone(session->zone);
    return session->zone != NULL;
}

int search_session_open(struct search_session *session, const char *data_dir, const struct config *config,
                        struct error *error) {
    int status = data_dir_open(data_dir, &session->dir, error);
    session->config = config;
    session->query.pipeline.zone = session->zone;
    session->index = status == 0 ? index_open_to_read(&session->dir) : NULL;
    return status;
}

static int check_store_names(const struct search_session *session, const named_volume_list *stores,
                             struct error *error) {
    SCOPED_STRINGS string_list known = { 0 };
    VECTOR_EACH (store, stores)
        VECTOR_PUSH(&known, memory_string(span_of(store->name)));
    for (size_t i = 0; session->config && i < session->config->stores.count; i++)
        if (!string_list_has(&known, session->config->stores.items[i].name))
            VECTOR_PUSH(&known, memory_string(span_of(session->config->stores.items[i].name)));
    VECTOR_EACH (name, &session->query.stores) {
        bool is_known = false;
        VECTOR_EACH (candidate, &known)
            is_known |= span_equal_caseless(span_of(*name), span_of(*candidate));
        if (is_known)
            continue;
        error_format(error, "there is no store \"%s\"", *name);
        error_suggest(error, span_of(*name), (const char *const *)known.items, known.count);
        return -EINVAL;
    }
    return 0;
}

static int add_stores(void *context, struct search *search, struct error *error) {
    struct search_session *session = context;
    SCOPED_VOLUMES named_volume_list stores = { 0 };
    struct error reason;
    int status = stores_view_add_files(&session->dir, &stores, error);
    if (stores_view_add_memory(&session->dir, &stores, &reason) < 0)
        search_note_missing(search, reason.text);
    if (status < 0 || (!session->has_checked_names && (status = check_store_names(session, &stores, error)) < 0))
        return status;
    session->has_checked_names = true;
    VECTOR_EACH (store, &stores)
        if (query_selects_store(&session->query, store->name)) {
            search_add_store(search, store->name, store->volume);
            store->volume = NULL;
        }
    return 0;
}

struct search_scope search_session_scope(struct search_session *session) {
    return (struct search_scope){ session->index, add_stores, session };
}

static int note_serial(void *oldest, const struct hit *hit) {
    *(uint64_t *)oldest = hit->record.serial;
    return 0;
}

int search_session_skip_to_recent(struct search_session *session, uint64_t count, uint64_t visible_serial,
                                  struct error *error) {
    struct query recent = session->query;
    struct search_scope scope = search_session_scope(session);
    struct search_report report = { 0 };
    uint64_t oldest = visible_serial == ALL_SERIALS_VISIBLE ? 0 : visible_serial + 1;
    recent.is_reverse = true;
    /* Without a visible serial, only the last match tells where the new records begin. */
    bool skips_last = !count && visible_serial == ALL_SERIALS_VISIBLE;
    recent.limit = count + skips_last;
    int status = search_scope_run(&scope, (struct search_settings){ &recent, .emit = note_serial, .context = &oldest },
                                  visible_serial, &report, error);
    string_list_free(&report.warnings);
    session->query.serials.first = MAX(session->query.serials.first, oldest + skips_last);
    return status;
}

void search_session_close(struct search_session *session) {
    index_close(session->index);
    data_dir_close(&session->dir);
    query_free(&session->query);
    time_set_reader_zone(NULL);
    zone_free(session->zone);
}

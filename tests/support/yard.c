#include "tests/support/yard.h"

#include <criterion/criterion.h>

#include "query/native/compile.h"
#include "storage/write/recovery.h"

int yard_open(struct yard *yard, const char *path) {
    int status = data_dir_open_to_write(path, &yard->dir, &yard->error);
    yard->committer = (struct committer){ .dir = &yard->dir };
    yard->store_count = 0;
    for (size_t i = 0; status == 0 && i < YARD_MAX_STORES && yard->names[i]; i++) {
        struct volume *volume;
        if ((status = data_dir_create_store(&yard->dir, yard->names[i], &volume, &yard->error)) < 0)
            break;
        if (!yard->settings[i].rotation.max_size)
            yard->settings[i].rotation.max_size = 64 * MIB;
        yard->shelves[yard->store_count++] =
            (struct sealed_chunks){ .store = store_new(yard->names[i], &yard->settings[i], volume) };
        committer_add_store(&yard->committer, yard->shelves[i].store);
    }
    return status < 0 ? status : recovery_run(&yard->committer, &yard->error);
}

static int ensure_index(struct yard *yard) {
    bool was_replaced;
    if (yard->index && index_is_sound(yard->index))
        return 0;
    if (yard->index) {
        index_close(yard->index);
        index_delete(&yard->dir);
        yard->index = NULL;
    }
    int status = index_open_to_write(&yard->dir, &yard->index, &was_replaced, &yard->error);
    for (size_t i = 0; status == 0 && i < yard->store_count; i++)
        status = sealed_chunks_load(&yard->shelves[i], yard->index, &yard->error);
    if (status < 0 && yard->index) {
        index_close(yard->index);
        yard->index = NULL;
    }
    return status;
}

int yard_tend(struct yard *yard) {
    finished_chunk_list *finished = &yard->committer.finished;
    int status = ensure_index(yard);
    while (status == 0 && finished->count) {
        struct sealed_chunks *sealed = yard->shelves;
        while (sealed->store != finished->items[0].store)
            sealed++;
        if ((status = sealed_chunks_seal(sealed, finished->items, &yard->error)) == 0)
            VECTOR_REMOVE(finished, 0, 1);
    }
    for (size_t i = 0; status == 0 && i < yard->store_count; i++)
        if ((status = sealed_chunks_expire(&yard->shelves[i], yard->index, clock_wall(), &yard->error)) == 0)
            status = sealed_chunks_update_index(&yard->shelves[i], yard->index, &yard->error);
    if (status == 0)
        index_settle(yard->index);
    return status;
}

int yard_merge(struct yard *yard) {
    int status = yard_tend(yard);
    for (struct sealed_chunks *sealed = yard->shelves; status == 0 && sealed < yard->shelves + yard->store_count;
         sealed++) {
        struct merge_plan plan = policy_plan_merge(&sealed->catalog.entries, &store_rules(sealed->store)->retention, 0);
        struct sealed_chunks_merge merge;
        if (!plan.count)
            continue;
        sealed_chunks_begin_merge(sealed, plan, &merge);
        status = sealed_chunks_finish_merge(sealed, yard->index, &merge, chunk_rewrite(&merge.job, &yard->error),
                                            &yard->error);
    }
    return status < 0 ? status : yard_tend(yard);
}

void yard_close(struct yard *yard) {
    index_close(yard->index);
    yard->index = NULL;
    committer_free(&yard->committer);
    for (size_t i = 0; i < yard->store_count; i++) {
        catalog_free(&yard->shelves[i].catalog);
        store_free(yard->shelves[i].store);
    }
    data_dir_close(&yard->dir);
}

static int collect(void *context, const struct hit *hit) {
    block_append(&((struct findings *)context)->records, &hit->record, hit->origin);
    return 0;
}

void yard_search(const char *path, const char *query_text, bool uses_index, struct findings *out) {
    SCOPED_DATA_DIR struct data_dir dir = { 0 };
    SCOPED(query_free) struct query query = { 0 };
    SCOPED_STRINGS string_list names = { 0 };
    struct error error;
    if (query_compile(span_of(query_text), &(struct query_options){ 0 }, &query, &error) < 0 ||
        data_dir_open(path, &dir, &error) < 0 || data_dir_list_stores(&dir, &names, &error) < 0)
        cr_assert_fail("%s", error.text);
    *out = (struct findings){ 0 };
    struct index *index = uses_index ? index_open_to_read(&dir) : NULL;
    struct search *search = search_new(
        &(struct search_settings){ &query, { .texts = BLOCK_ALL_TEXTS }, index, collect, out, .report = &out->report });
    VECTOR_EACH (name, &names) {
        struct volume *volume;
        if (query_selects_store(&query, *name) && data_dir_open_store(&dir, *name, &volume, &error) == 0)
            search_add_store(search, *name, volume);
    }
    if (search_run(search, data_dir_visible_serial(&dir), &error) < 0)
        cr_assert_fail("%s", error.text);
    search_free(search);
    index_close(index);
}

void findings_free(struct findings *findings) {
    block_free(&findings->records);
    string_list_free(&findings->report.warnings);
}

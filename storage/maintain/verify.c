#include "storage/maintain/verify.h"

#include <stdarg.h>
#include <stdio.h>

#include "storage/block/block_decoder.h"
#include "storage/index/index.h"
#include "storage/write/checkpoint.h"

struct checker {
    const struct data_dir *dir;
    struct verification *result;
    struct index *index;
    struct block_decoder *decoder;
    struct chunk_window window;
};

__attribute__((format(printf, 2, 3))) static void report(struct checker *checker, const char *format, ...) {
    char finding[1200];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(finding, sizeof finding, format, arguments);
    va_end(arguments);
    checker->result->findings++;
    checker->result->report(checker->result->context, finding);
}

static bool decodes(struct checker *checker, const struct chunk_reader *reader, const struct frame *frame) {
    struct span payload;
    return chunk_reader_payload(reader, frame, 0, &checker->window, &payload) == 0 &&
           block_decoder_open(checker->decoder, &frame->block, payload) &&
           block_decoder_load(checker->decoder, BLOCK_ALL_TEXTS);
}

static void check_frames(struct checker *checker, const char *path, const struct chunk_reader *reader,
                         uint64_t expected) {
    uint64_t readable = 0;
    VECTOR_EACH (frame, &reader->frames) {
        if (frame_is_block(frame) && decodes(checker, reader, frame))
            readable += frame->block.summary.count;
        else if (frame_is_block(frame))
            report(checker, "%s: the block at byte %llu cannot be decoded", path, (unsigned long long)frame->offset);
    }
    VECTOR_EACH (hole, &reader->holes)
        report(checker, "%s: damaged from byte %llu; the frames around that are served", path,
               (unsigned long long)*hole);
    if (!reader->frames.count && !reader->has_sound_header && !reader->holes.count)
        report(checker, "%s: damaged; it is not a chunk", path);
    if (readable < expected)
        report(checker, "%s: %llu of its %llu records are lost", path, (unsigned long long)(expected - readable),
               (unsigned long long)expected);
    checker->result->chunks++;
    checker->result->records += readable;
}

static void check_chunk(struct checker *checker, const char *store, struct volume *volume,
                        const struct catalog_entry *entry) {
    SCOPED_MEMORY char *path = memory_format("stores/%s/%s", store, chunk_name(&entry->id, entry->state).text);
    SCOPED_CHUNK_READER struct chunk_reader reader;
    struct error error;
    int status = chunk_reader_open(&reader, volume, &entry->id, entry->state, &error);
    if (status == 0 && (status = chunk_reader_verify(&reader)) < 0)
        error_format(&error, "cannot be read: %s", strerror(-status));
    if (status == 0)
        check_frames(checker, path, &reader, entry->summary.count);
    else if (status != -ENOENT) /* The writer has sealed, merged or expired it meanwhile. */
        report(checker, "%s %s", path, error.text);
}

static int note_active(void *context, struct catalog_entry *entry, struct error *error) {
    (void)context, (void)entry, (void)error;
    return 0;
}

static bool is_still_indexed(struct checker *checker, const struct catalog_entry *entry) {
    frame_list blocks = { 0 };
    bool is_there = index_list_blocks(checker->index, entry, &blocks);
    VECTOR_FREE(&blocks);
    return is_there;
}

static int check_store(struct checker *checker, const char *store, struct error *error) {
    struct volume *volume;
    SCOPED_CATALOG struct catalog catalog = { 0 };
    int status = data_dir_open_store(checker->dir, store, &volume, error);
    if (status < 0)
        return status;
    status =
        catalog_load(&catalog, &(struct catalog_source){ store, volume, checker->index, note_active, NULL }, error);
    VECTOR_EACH (entry, &catalog.entries)
        if (status == 0)
            check_chunk(checker, store, volume, entry);
    VECTOR_EACH (entry, &catalog.vanished)
        if (status == 0 && is_still_indexed(checker, entry))
            report(checker,
                   "stores/%s/%s: missing, with its %llu records; if it was removed on purpose, run `logyard reindex`",
                   store, chunk_name(&entry->id, CHUNK_SEALED).text, (unsigned long long)entry->summary.count);
    VECTOR_EACH (id, &catalog.damaged)
        report(checker,
               "stores/%s/%s: was damaged before it was sealed; the rest of it is served, and deleting this file ends "
               "the warnings",
               store, chunk_name(id, CHUNK_DAMAGED).text);
    volume_close(volume);
    return status;
}

static int check_checkpoint(struct checker *checker, struct error *error) {
    struct checkpoint checkpoint = { 0 };
    int status = checkpoint_load(checker->dir->fd, &checkpoint, error);
    positions_free(&checkpoint.positions);
    /* A writer may be in the middle of a copy. */
    if (checkpoint.damaged_copies && !data_dir_has_writer(checker->dir))
        report(checker, "checkpoint: %zu of its two copies damaged; the next start mends that",
               checkpoint.damaged_copies);
    return status;
}

int verify_data_dir(const struct data_dir *dir, struct verification *verification, struct error *error) {
    struct checker checker = { dir, verification, index_open_to_read(dir), block_decoder_new(), { .offset = 0 } };
    SCOPED_STRINGS string_list stores = { 0 };
    int status = data_dir_list_stores(dir, &stores, error);
    for (size_t i = 0; status == 0 && i < stores.count; i++)
        status = check_store(&checker, stores.items[i], error);
    if (status == 0)
        status = check_checkpoint(&checker, error);
    if (checker.index ? !index_check(checker.index) : index_is_garbage(dir))
        report(&checker, INDEX_NAME ": damaged; no record is affected, and `logyard reindex` rebuilds it");
    index_close(checker.index);
    block_decoder_free(checker.decoder);
    chunk_window_free(&checker.window);
    return status;
}

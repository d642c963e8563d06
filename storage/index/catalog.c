#include "storage/index/catalog.h"

#include "storage/index/index.h"

#define LISTING_TRIES 1000

int catalog_read_entry(struct volume *volume, struct catalog_entry *entry, struct error *error) {
    SCOPED_CHUNK_READER struct chunk_reader reader;
    int status = chunk_reader_open(&reader, volume, &entry->id, entry->state, error);
    if (status == 0)
        status = chunk_reader_list(&reader);
    entry->size = reader.size;
    entry->blocks = reader.frames.count;
    entry->summary = chunk_reader_summary(&reader);
    entry->is_compact = reader.is_compact;
    entry->is_damaged = reader.holes.count > 0;
    return status;
}

int catalog_read_active(void *volume, struct catalog_entry *entry, struct error *error) {
    return catalog_read_entry(volume, entry, error);
}

static int by_id(const void *a, const void *b) {
    return memcmp(&((const struct catalog_entry *)a)->id, &((const struct catalog_entry *)b)->id,
                  sizeof(struct chunk_id));
}

/* Of two chunks that start at one serial, the one that can supersede the other comes first. */
static int by_serial(const void *left, const void *right) {
    const struct catalog_entry *a = left, *b = right;
    if (a->summary.first_serial != b->summary.first_serial)
        return COMPARE(a->summary.first_serial, b->summary.first_serial);
    if (a->summary.last_serial != b->summary.last_serial)
        return COMPARE(b->summary.last_serial, a->summary.last_serial);
    return a->is_compact != b->is_compact ? b->is_compact - a->is_compact : by_id(a, b);
}

static bool supersedes(const struct catalog_entry *merged, const struct catalog_entry *part) {
    const struct summary *outer = &merged->summary, *inner = &part->summary;
    return merged->is_compact && inner->count && inner->last_serial <= outer->last_serial &&
           inner->write.earliest >= outer->write.earliest && inner->write.latest <= outer->write.latest;
}

static void set_aside_superseded(struct catalog *catalog) {
    size_t kept = 0;
    VECTOR_SORT(&catalog->entries, by_serial);
    VECTOR_EACH (entry, &catalog->entries) {
        if (kept && supersedes(&catalog->entries.items[kept - 1], entry))
            VECTOR_PUSH(&catalog->superseded, *entry);
        else
            catalog->entries.items[kept++] = *entry;
    }
    catalog->entries.count = kept;
}

static int add_chunk(struct catalog *catalog, const struct catalog_source *source, struct catalog_entry entry,
                     struct error *error) {
    const catalog_entry_list *indexed = &catalog->vanished;
    struct catalog_entry *known = entry.state == CHUNK_SEALED && indexed->count
                                      ? bsearch(&entry, indexed->items, indexed->count, sizeof entry, by_id)
                                      : NULL;
    if (known) {
        VECTOR_PUSH(&catalog->entries, *known);
        known->index_row = 0;
        return 0;
    }
    int status = entry.state == CHUNK_ACTIVE ? source->read_active(source->context, &entry, error)
                                             : catalog_read_entry(source->volume, &entry, error);
    if (status == -EPROTONOSUPPORT)
        error_prefix(error, "store %s: %s ", source->store, chunk_name(&entry.id, entry.state).text);
    if (status == -EPROTONOSUPPORT || status == -ENOENT)
        return status;
    entry.failure = status;
    VECTOR_PUSH(&catalog->entries, entry);
    return 0;
}

static int try_load(struct catalog *catalog, const struct catalog_source *source, struct error *error) {
    /* The index is read first: a chunk is indexed after it appears and forgotten before it goes. */
    if (source->index && source->volume->is_durable)
        index_list_chunks(source->index, source->store, &catalog->vanished);
    VECTOR_SORT(&catalog->vanished, by_id);
    SCOPED_STRINGS string_list names = { 0 };
    int status = source->volume->calls->list(source->volume, &names);
    if (status < 0)
        return error_set(error, status, "cannot list the store %s: %s", source->store, strerror(-status));
    for (size_t i = 0; i < names.count && status == 0; i++) {
        struct catalog_entry entry = { 0 };
        if (!chunk_name_parse(names.items[i], &entry.id, &entry.state))
            continue;
        /* In name order, a chunk's sealed form comes right after its active one. */
        bool is_sealed_too =
            i + 1 < names.count && !strcmp(names.items[i + 1], chunk_name(&entry.id, CHUNK_SEALED).text);
        if (entry.state == CHUNK_DAMAGED)
            VECTOR_PUSH(&catalog->damaged, entry.id);
        else if (entry.state == CHUNK_SEALED || (entry.state == CHUNK_ACTIVE && source->read_active && !is_sealed_too))
            status = add_chunk(catalog, source, entry, error);
    }
    size_t vanished = 0;
    VECTOR_EACH (entry, &catalog->vanished)
        if (entry->index_row)
            catalog->vanished.items[vanished++] = *entry;
    catalog->vanished.count = vanished;
    set_aside_superseded(catalog);
    return status;
}

int catalog_load(struct catalog *catalog, const struct catalog_source *source, struct error *error) {
    int status = -ENOENT;
    for (int tries = 0; status == -ENOENT && tries < LISTING_TRIES; tries++) {
        catalog_free(catalog);
        status = try_load(catalog, source, error);
    }
    return status;
}

void catalog_insert(struct catalog *catalog, const struct catalog_entry *entry) {
    VECTOR_PUSH(&catalog->entries, *entry);
    if (catalog->entries.count > 1 && (entry->is_compact || by_serial(VECTOR_LAST(&catalog->entries) - 1, entry) > 0))
        set_aside_superseded(catalog);
}

void catalog_free(struct catalog *catalog) {
    VECTOR_FREE(&catalog->entries);
    VECTOR_FREE(&catalog->superseded);
    VECTOR_FREE(&catalog->vanished);
    VECTOR_FREE(&catalog->damaged);
}

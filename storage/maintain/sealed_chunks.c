#include "storage/maintain/sealed_chunks.h"

#include "core/base/log.h"
#include "storage/chunk/file_header.h"

static int fail(const struct sealed_chunks *sealed, const char *step, int status, struct error *error) {
    if (status != -EPROTONOSUPPORT)
        error_format(error, "%s", strerror(-status));
    error_prefix(error, "store %s: cannot %s: ", sealed->store->name, step);
    return status;
}

static void report_damage(struct store *store, const struct catalog_entry *chunk, size_t frames) {
    log_warning("store %s: %s is damaged; what can be read of it is still served. `logyard verify` has the details",
                store->name, chunk_name(&chunk->id, CHUNK_SEALED).text);
    counter_add(&store->counters, COUNTER_DAMAGED_FRAMES, frames);
}

static void publish_size(const struct sealed_chunks *sealed) {
    uint64_t size = 0;
    VECTOR_EACH (chunk, &sealed->catalog.entries)
        size += chunk->size;
    sealed->store->sealed_size = size;
}

/* The index forgets a chunk first, so a chunk that it lists and the volume lacks has really been lost. */
static int remove_chunk(const struct sealed_chunks *sealed, struct index *index, struct catalog_entry *chunk) {
    if (index && chunk->index_row && index_remove_chunk(index, chunk) == 0)
        chunk->index_row = 0;
    int status = volume_remove_chunk(sealed->store->volume, &chunk->id, CHUNK_SEALED);
    if (status < 0 && status != -ENOENT)
        return status;
    /* On a full disk it is the removal that makes room for the index to change. */
    if (index && chunk->index_row)
        index_remove_chunk(index, chunk);
    return 0;
}

static int remove_superseded(struct sealed_chunks *sealed, struct index *index) {
    struct volume *volume = sealed->store->volume;
    catalog_entry_list *superseded = &sealed->catalog.superseded;
    /* The chunk that replaces them must be durable before they are deleted. */
    int status = superseded->count ? volume->calls->sync(volume) : 0;
    while (status == 0 && superseded->count && (status = remove_chunk(sealed, index, VECTOR_LAST(superseded))) == 0)
        superseded->count--;
    return status;
}

static void report_losses(struct sealed_chunks *sealed, struct index *index) {
    struct store *store = sealed->store;
    VECTOR_EACH (chunk, &sealed->catalog.vanished) {
        log_warning("store %s: %s, with %llu records, is in the index but not on disk; it was removed or lost",
                    store->name, chunk_name(&chunk->id, CHUNK_SEALED).text, (unsigned long long)chunk->summary.count);
        counter_add(&store->counters, COUNTER_MISSING_CHUNKS, 1);
        index_remove_chunk(index, chunk);
    }
    VECTOR_EACH (chunk, &sealed->catalog.entries)
        if (!sealed->is_loaded && (chunk->is_damaged || chunk->failure))
            report_damage(store, chunk, 1);
}

int sealed_chunks_load(struct sealed_chunks *sealed, struct index *index, struct error *error) {
    struct catalog_source source = { .store = sealed->store->name, .volume = sealed->store->volume, .index = index };
    int status = catalog_load(&sealed->catalog, &source, error);
    if (status < 0) {
        catalog_free(&sealed->catalog);
        return status;
    }
    report_losses(sealed, index);
    sealed->is_loaded = true;
    publish_size(sealed);
    return 0;
}

static struct catalog_entry *find_chunk(struct sealed_chunks *sealed, const struct chunk_id *id) {
    for (size_t i = sealed->catalog.entries.count; i--;)
        if (chunk_id_equal(&sealed->catalog.entries.items[i].id, id))
            return &sealed->catalog.entries.items[i];
    return NULL;
}

/* Gives a rewritten chunk its final name. If that fails, the chunk is removed. */
static int publish(struct sealed_chunks *sealed, const struct chunk_id *id, struct error *error) {
    struct volume *volume = sealed->store->volume;
    struct catalog_entry entry = { .id = *id, .state = CHUNK_PARTIAL };
    int status = catalog_read_entry(volume, &entry, error);
    if (status < 0 || !entry.summary.count ||
        (status = volume_rename_chunk(volume, id, CHUNK_PARTIAL, CHUNK_SEALED)) < 0) {
        volume_remove_chunk(volume, id, CHUNK_PARTIAL);
        return status;
    }
    entry.state = CHUNK_SEALED;
    if ((status = volume->calls->sync(volume)) < 0 && volume_remove_chunk(volume, id, CHUNK_SEALED) == 0)
        return status;
    /* Even a chunk that could not be removed is listed: readers see it, so retention has to. */
    struct catalog_entry *earlier = find_chunk(sealed, id);
    if (earlier)
        *earlier = entry;
    else
        catalog_insert(&sealed->catalog, &entry);
    publish_size(sealed);
    return status;
}

static int keep_damaged(struct sealed_chunks *sealed, const struct chunk_id *id, uint64_t stretches) {
    int status = volume_rename_chunk(sealed->store->volume, id, CHUNK_ACTIVE, CHUNK_DAMAGED);
    if (status < 0)
        return status;
    counter_add(&sealed->store->counters, COUNTER_DAMAGED_FRAMES, stretches);
    log_warning("store %s: a chunk is damaged in %llu places; the rest of it was sealed, and the file is kept as %s",
                sealed->store->name, (unsigned long long)stretches, chunk_name(id, CHUNK_DAMAGED).text);
    VECTOR_PUSH(&sealed->catalog.damaged, *id);
    return 0;
}

int sealed_chunks_seal(struct sealed_chunks *sealed, const struct finished_chunk *chunk, struct error *error) {
    struct store *store = sealed->store;
    struct chunk_rewrite job = {
        .volume = store->volume,
        .sources = &chunk->id,
        .source_count = 1,
        .source_state = CHUNK_ACTIVE,
        .target = chunk->id,
        .effort = CODEC_FAST,
        .indexed_fields = &store_rules(store)->indexed_fields,
    };
    /* After a crash the sealed form may be there already, and indexed. */
    bool is_sealed = find_chunk(sealed, &chunk->id) != NULL;
    int status = chunk->size > FILE_HEADER_SIZE && !is_sealed ? chunk_rewrite(&job, error) : 1;
    if (status == 0)
        status = publish(sealed, &chunk->id, error);
    else if (is_sealed)
        status = store->volume->calls->sync(store->volume);
    if (status >= 0)
        status = job.damaged ? keep_damaged(sealed, &chunk->id, job.damaged)
                             : volume_remove_chunk(store->volume, &chunk->id, CHUNK_ACTIVE);
    if (status < 0 && status != -ENOENT)
        return fail(sealed, "seal a chunk", status, error);
    ASSERT(store->unsealed_size >= chunk->size);
    store->unsealed_size -= chunk->size;
    counter_add(&store->counters, status == 0 ? COUNTER_SEALED_CHUNKS : COUNTER_MISSING_CHUNKS, 1);
    return 0;
}

/* A file that was kept for its damage is deleted together with the sealed chunks of its time. */
static void expire_damaged(struct sealed_chunks *sealed, const struct catalog_entry *expired) {
    for (size_t i = sealed->catalog.damaged.count; i--;) {
        const struct chunk_id *id = &sealed->catalog.damaged.items[i];
        if (chunk_id_time(id) <= MAX(expired->summary.write.latest, chunk_id_time(&expired->id))) {
            volume_remove_chunk(sealed->store->volume, id, CHUNK_DAMAGED);
            VECTOR_REMOVE(&sealed->catalog.damaged, i, 1);
        }
    }
}

static size_t count_to_remove(struct sealed_chunks *sealed, int64_t now, bool *is_held_full) {
    struct store *store = sealed->store;
    const struct store_rules *rules = store_rules(store);
    const catalog_entry_list *chunks = &sealed->catalog.entries;
    /* Chunks that wait to be sealed are about to shrink, so they count as no more than one active chunk. */
    uint64_t unsealed = MIN(store->unsealed_size, rules->rotation.max_size);
    size_t wanted = policy_count_expired(chunks, &rules->retention, unsealed, now);
    size_t allowed = policy_count_passed(chunks, store_passed(store, true));
    uint64_t passed = store_passed(store, false);
    bool is_until_forwarded = rules->retention.until == UNTIL_FORWARDED && passed != UINT64_MAX;
    size_t forwarded = is_until_forwarded ? policy_count_passed(chunks, passed) : 0;
    /* Holding on to old records takes no more room, so only the other limits stop the writer. */
    struct retention room = { .max_size = rules->retention.max_size, .max_chunks = rules->retention.max_chunks };
    *is_held_full = policy_count_expired(chunks, &room, unsealed, now) > allowed;
    sealed->awaits_holds = wanted > allowed || (is_until_forwarded && forwarded < chunks->count);
    return MAX(MIN(wanted, allowed), forwarded);
}

int sealed_chunks_expire(struct sealed_chunks *sealed, struct index *index, int64_t now, struct error *error) {
    struct store *store = sealed->store;
    catalog_entry_list *chunks = &sealed->catalog.entries;
    /* A merge's sources are deleted first. If the merged chunk went first, their records would reappear. */
    int status = remove_superseded(sealed, index);
    bool is_held_full = false;
    size_t count = status == 0 ? count_to_remove(sealed, now, &is_held_full) : 0, removed = 0;
    ASSERT(count <= chunks->count);
    for (; removed < count; removed++) {
        struct catalog_entry *chunk = &chunks->items[removed];
        store_announce_expiry(store, &chunk->summary);
        if ((status = remove_chunk(sealed, index, chunk)) < 0)
            break;
        counter_add(&store->counters, COUNTER_EXPIRED, chunk->summary.count);
        expire_damaged(sealed, chunk);
    }
    store_set_held_full(store, is_held_full);
    if (removed) {
        VECTOR_REMOVE(chunks, 0, removed);
        publish_size(sealed);
    }
    return status < 0 ? fail(sealed, "remove a chunk", status, error) : 0;
}

int sealed_chunks_update_index(struct sealed_chunks *sealed, struct index *index, struct error *error) {
    VECTOR_EACH (chunk, &sealed->catalog.entries) {
        if (!sealed->store->volume->is_durable || chunk->index_row || chunk->is_damaged || chunk->failure)
            continue;
        size_t damaged = 0;
        int status = index_add_chunk(index, sealed->store->name, sealed->store->volume, chunk, &damaged);
        if (status == 0 && damaged)
            report_damage(sealed->store, chunk, damaged);
        if (status == -ENOENT)
            chunk->failure = status;
        else if (status < 0)
            return fail(sealed, "index a chunk", status, error);
    }
    return 0;
}

void sealed_chunks_begin_merge(const struct sealed_chunks *sealed, struct merge_plan plan,
                               struct sealed_chunks_merge *out) {
    ASSERT(plan.count && plan.first + plan.count <= sealed->catalog.entries.count);
    *out = (struct sealed_chunks_merge){ 0 };
    for (size_t i = 0; i < plan.count; i++)
        VECTOR_PUSH(&out->sources, sealed->catalog.entries.items[plan.first + i].id);
    out->job = (struct chunk_rewrite){
        .volume = sealed->store->volume,
        .sources = out->sources.items,
        .source_count = plan.count,
        .source_state = CHUNK_SEALED,
        .target = chunk_id_new(),
        .effort = plan.is_large ? CODEC_FAST : CODEC_BEST,
        .compacts = true,
        .indexed_fields = &store_rules(sealed->store)->indexed_fields,
    };
    /* With the first source's time and counter, the merged chunk sorts where its sources did. */
    memcpy(&out->job.target, &sealed->catalog.entries.items[plan.first].id, 8);
}

int sealed_chunks_finish_merge(struct sealed_chunks *sealed, struct index *index, struct sealed_chunks_merge *merge,
                               int status, struct error *error) {
    bool is_current = status == 0 && !merge->job.damaged;
    VECTOR_EACH (id, &merge->sources) {
        struct catalog_entry *source = find_chunk(sealed, id);
        is_current &= source != NULL;
        if (source && (merge->job.damaged || status == -ENOENT)) /* Such a chunk is never merged again. */
            source->is_damaged = true;
    }
    counter_add(&sealed->store->counters, COUNTER_DAMAGED_FRAMES, merge->job.damaged);
    if (is_current && (status = publish(sealed, &merge->job.target, error)) == 0) {
        counter_add(&sealed->store->counters, COUNTER_MERGED_CHUNKS, merge->sources.count);
        status = remove_superseded(sealed, index);
    } else if (status == 0) {
        volume_remove_chunk(sealed->store->volume, &merge->job.target, CHUNK_PARTIAL);
    }
    VECTOR_FREE(&merge->sources);
    return status < 0 && status != -ECANCELED && status != -ENOENT ? fail(sealed, "merge chunks", status, error) : 0;
}

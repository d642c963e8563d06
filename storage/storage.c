#include "storage/storage.h"

#include "core/base/thread.h"
#include "storage/maintain/maintenance.h"
#include "storage/write/recovery.h"
#include "storage/write/writer.h"

struct storage {
    struct storage_settings settings;
    struct data_dir dir;
    VECTOR(struct store *) stores;
    VECTOR(struct store **) routings; /* the last is in force; batches in the queue may name the others */
    struct positions positions;
    struct store_config keeping_all;
    struct committer committer;
    struct maintenance *maintenance;
    struct writer *writer;
    struct monitor monitor; /* guards `finished` */
    struct batch_list finished;
};

int storage_open(const struct storage_settings *settings, struct storage **out, struct error *error) {
    struct storage *storage = *out = memory_zeroed(sizeof *storage);
    storage->settings = *settings;
    storage->committer = (struct committer){ .dir = &storage->dir, .min_free_space = settings->min_free_space };
    options_set_defaults(store_options, &storage->keeping_all);
    monitor_init(&storage->monitor);
    return data_dir_open_to_write(settings->path, &storage->dir, error);
}

static int add_store(struct storage *storage, const char *name, enum store_type type, struct error *error) {
    struct volume *volume = type == STORE_MEMORY ? volume_new_in_memory() : NULL;
    int status = volume ? 0 : data_dir_create_store(&storage->dir, name, &volume, error);
    if (status < 0)
        return status;
    if (type == STORE_MEMORY && !atomic_exchange(&storage->dir.has_memory_stores, true) && storage->writer) {
        struct batch *prompt = batch_new(); /* Readers learn of memory stores from the next commit. */
        prompt->needs_checkpoint = true;
        storage_submit(storage, prompt);
    }
    VECTOR_PUSH(&storage->stores, store_new(name, &storage->keeping_all, volume));
    if (storage->maintenance)
        maintenance_add_store(storage->maintenance, *VECTOR_LAST(&storage->stores));
    else
        committer_add_store(&storage->committer, *VECTOR_LAST(&storage->stores));
    return 0;
}

int storage_provide_store(struct storage *storage, const char *name, enum store_type type, struct store **out,
                          struct error *error) {
    ASSERT(thread_is(THREAD_MAIN));
    VECTOR_EACH (store, &storage->stores)
        if ((*store)->volume->is_durable == (type == STORE_FILE) && !strcmp((*store)->name, name)) {
            *out = *store;
            return 0;
        }
    int status = add_store(storage, name, type, error);
    if (status == 0)
        *out = *VECTOR_LAST(&storage->stores);
    return status;
}

static struct store **current_routing(const struct storage *storage) {
    return storage->routings.count ? *VECTOR_LAST(&storage->routings) : NULL;
}

static size_t count_stores(struct store *const *routing) {
    size_t count = 0;
    while (routing && routing[count])
        count++;
    return count;
}

void storage_route(struct storage *storage, struct store *const *stores, size_t count) {
    ASSERT(thread_is(THREAD_MAIN));
    struct store **routing = current_routing(storage);
    size_t size = count * sizeof(struct store *);
    if (!routing || count_stores(routing) != count || memcmp(routing, stores, size) != 0)
        VECTOR_PUSH(&storage->routings, memcpy(memory_zeroed(size + sizeof(struct store *)), stores, size));
    VECTOR_EACH (store, &storage->stores) {
        bool is_routed = false;
        for (size_t i = 0; i < count; i++)
            is_routed |= stores[i] == *store;
        if (!is_routed && (*store)->volume->is_durable)
            store_set_rules(*store, &storage->keeping_all);
    }
    if (storage->writer) { /* The rules may have changed, so both threads have to work out their deadlines anew. */
        storage_submit(storage, batch_new());
        maintenance_wake(storage->maintenance);
    }
}

/* A store that the configuration no longer names is still recovered and indexed, and nothing in it expires. */
static int add_unconfigured_stores(struct storage *storage, struct error *error) {
    SCOPED_STRINGS string_list names = { 0 };
    struct store *store;
    int status = data_dir_list_stores(&storage->dir, &names, error);
    for (size_t i = 0; status == 0 && i < names.count; i++)
        status = storage_provide_store(storage, names.items[i], STORE_FILE, &store, error);
    return status;
}

static void notify(void *context) {
    const struct storage *storage = context;
    storage->settings.notify(storage->settings.context);
}

static void finish(void *context, struct batch *batch) {
    struct storage *storage = context;
    monitor_lock(&storage->monitor);
    batch_list_push(&storage->finished, batch);
    monitor_unlock(&storage->monitor);
    notify(storage);
}

static void seal(void *context, finished_chunk_list *chunks, struct batch_list *waiting) {
    maintenance_submit(((struct storage *)context)->maintenance, chunks, waiting);
}

static void ask_for_retention(void *context) {
    maintenance_wake(((struct storage *)context)->maintenance);
}

int storage_recover(struct storage *storage, struct error *error) {
    int status = add_unconfigured_stores(storage, error);
    if (status < 0 || (status = recovery_run(&storage->committer, error)) < 0)
        return status;
    SCOPED_BUFFER struct buffer positions = { 0 };
    positions_put_all(&storage->committer.state.positions, &positions);
    positions_apply(&storage->positions, buffer_span(&positions));
    VECTOR_EACH (store, &storage->stores)
        store_set_synced(*store, (struct store_mark){ .serial = storage->committer.state.last_serial });
    return 0;
}

void storage_start(struct storage *storage) {
    const struct storage_settings *settings = &storage->settings;
    ASSERT(!storage->writer);
    storage->maintenance = maintenance_start(&(struct maintenance_settings){
        &storage->dir, storage->committer.state.write_time, settings->expires, settings->merges, finish, storage });
    VECTOR_EACH (store, &storage->stores)
        maintenance_add_store(storage->maintenance, *store);
    storage->writer = writer_start(&(struct writer_settings){ .committer = &storage->committer,
                                                              .budget = settings->budget,
                                                              .sync_interval = settings->sync_interval,
                                                              .awaits_holds = settings->awaits_holds,
                                                              .finish = finish,
                                                              .made_room = notify,
                                                              .seal = seal,
                                                              .ask_for_retention = ask_for_retention,
                                                              .context = storage });
}

int storage_stop(struct storage *storage, struct error *error) {
    ASSERT(thread_is(THREAD_MAIN));
    int status = storage->writer ? writer_stop(storage->writer) : 0;
    if (status < 0)
        error_format(error,
                     "cannot write to %s: %s. What was not acknowledged is lost; tailed files will be read again",
                     storage->dir.path, batch_describe_failure(status));
    /* A chunk that cannot be sealed now is safe as it is, and is sealed at the next start. */
    if (storage->maintenance)
        maintenance_stop(storage->maintenance);
    storage->writer = NULL;
    storage->maintenance = NULL;
    storage_deliver(storage);
    return status;
}

void storage_close(struct storage *storage) {
    if (!storage)
        return;
    ASSERT(!storage->writer && !storage->maintenance);
    committer_free(&storage->committer);
    positions_free(&storage->positions);
    VECTOR_EACH (store, &storage->stores)
        store_free(*store);
    VECTOR_FREE(&storage->stores);
    VECTOR_EACH (routing, &storage->routings)
        free(*routing);
    VECTOR_FREE(&storage->routings);
    options_free(store_options, &storage->keeping_all);
    data_dir_close(&storage->dir);
    monitor_destroy(&storage->monitor);
    free(storage);
}

const struct data_dir *storage_dir(const struct storage *storage) {
    return &storage->dir;
}

struct store *storage_store(const struct storage *storage, size_t index) {
    return index < storage->stores.count ? storage->stores.items[index] : NULL;
}

struct store *storage_find_store(const struct storage *storage, const char *name) {
    for (struct store **routed = current_routing(storage); routed && *routed; routed++)
        if (!strcmp((*routed)->name, name))
            return *routed;
    VECTOR_EACH (store, &storage->stores)
        if (!strcmp((*store)->name, name))
            return *store;
    return NULL;
}

void storage_copy_positions(const struct storage *storage, struct span prefix, struct batch *out) {
    ASSERT(thread_is(THREAD_MAIN));
    positions_copy(&storage->positions, prefix, out);
}

void storage_submit(struct storage *storage, struct batch *batch) {
    ASSERT(thread_is(THREAD_MAIN));
    VECTOR_EACH (position, &batch->positions)
        positions_set(&storage->positions, *position);
    positions_settle(&storage->positions);
    batch->stores = current_routing(storage);
    writer_submit(storage->writer, batch);
}

void storage_request_seal(struct storage *storage, bool reindexes, void (*on_done)(void *context, int status),
                          void *context) {
    struct batch *request = batch_new();
    request->seals = true;
    request->reindexes = reindexes;
    request->on_synced = on_done;
    request->context = context;
    storage_submit(storage, request);
}

void storage_deliver(struct storage *storage) {
    ASSERT(thread_is(THREAD_MAIN));
    monitor_lock(&storage->monitor);
    struct batch_list finished = storage->finished;
    storage->finished = (struct batch_list){ 0 };
    monitor_unlock(&storage->monitor);
    for (struct batch *batch; (batch = batch_list_pop(&finished));) {
        batch->on_synced(batch->context, batch->status);
        batch_free(batch);
    }
    budget_serve(storage->settings.budget);
}

const char *storage_stall(const struct storage *storage) {
    int status = storage->writer ? writer_stall(storage->writer) : 0;
    return status < 0 ? batch_describe_failure(status) : NULL;
}

bool storage_is_stuck(const struct storage *storage) {
    return storage->writer && writer_is_stuck(storage->writer);
}

const char *storage_trouble(const struct storage *storage) {
    const char *stall = storage_stall(storage);
    return stall || !storage->writer          ? stall
           : writer_is_stuck(storage->writer) ? "a write or sync has not come back from the disk for half a minute"
           : maintenance_is_failing(storage->maintenance) ? "chunks cannot be sealed; the log says why"
                                                          : NULL;
}

#include "agent/status/status.h"

#include "agent/ingest/engine.h"
#include "core/base/disk.h"
#include "core/base/file.h"
#include "core/text/json.h"
#include "core/text/time/civil.h"
#include "outputs/cursor.h"
#include "outputs/output.h"
#include "storage/index/index.h"
#include "storage/read/follower.h"

static void append_time(struct buffer *out, const char *key, bool is_known, int64_t time) {
    buffer_format(out, ",\"%s\":%s", key, is_known ? "\"" : "null");
    if (is_known) {
        civil_append_instant(out, time, 3);
        buffer_push(out, '"');
    }
}

static bool is_listed(struct span key, const char *keys) {
    for (struct span rest = span_of(keys); rest.size;)
        if (span_equal(span_split(&rest, ' '), key))
            return true;
    return false;
}

/* Adds the members of `object` to the object that is open in `out`. `except` has keys with spaces between them. */
static void append_members(struct buffer *out, struct span object, const char *except) {
    struct json_walk walk = json_walk(object);
    for (struct json_value key, value; object.size && json_next(&walk, &key, &value);) {
        if (is_listed(key.text, except))
            continue;
        const char *quote = value.kind == JSON_IS_STRING ? "\"" : "";
        buffer_format(out, ",\"%.*s\":%s%.*s%s", SPAN_FORMAT(key.text), quote, SPAN_FORMAT(value.text), quote);
    }
}

struct store_totals {
    struct summary all;
    unsigned long long size, chunks, active, damaged;
};

static int add_to_totals(const struct named_volume *store, struct index *index, struct store_totals *totals,
                         struct error *error) {
    SCOPED_CATALOG struct catalog catalog = { 0 };
    int status = catalog_load(
        &catalog, &(struct catalog_source){ store->name, store->volume, index, catalog_read_active, store->volume },
        error);
    totals->chunks += catalog.entries.count;
    totals->damaged += catalog.damaged.count;
    VECTOR_EACH (chunk, &catalog.entries) {
        summary_add(&totals->all, &chunk->summary);
        totals->size += chunk->size;
        totals->active += chunk->state == CHUNK_ACTIVE;
        totals->damaged += chunk->is_damaged || chunk->failure;
    }
    return status;
}

/* A store whose type was changed has records of both types. It is shown once, in the place of the first. */
static int append_store(const named_volume_list *stores, const struct named_volume *store, struct index *index,
                        struct span all_counters, struct buffer *out, struct error *error) {
    struct store_totals totals = { 0 };
    int status = 0;
    for (const struct named_volume *other = stores->items; status == 0 && other < stores->items + stores->count;
         other++) {
        if (strcmp(other->name, store->name) != 0)
            continue;
        if (other < store)
            return 0;
        status = add_to_totals(other, index, &totals, error);
    }
    struct span counters = json_member(all_counters, span_of(store->name)).text;
    bool is_memory = !store->volume->is_durable || span_equal(json_member(counters, SPAN("type")).text, SPAN("memory"));
    json_append_key(out, span_of(store->name));
    buffer_format(
        out,
        "{\"type\":\"%s\",\"records\":%llu,\"bytes\":%llu,\"text_bytes\":%llu,\"chunks\":%llu,\"active_chunks\":%llu,"
        "\"damaged_chunks\":%llu",
        is_memory ? "memory" : "file", (unsigned long long)totals.all.count, totals.size,
        (unsigned long long)totals.all.text_size, totals.chunks, totals.active, totals.damaged);
    append_time(out, "oldest", totals.all.count, totals.all.write.earliest);
    append_time(out, "newest", totals.all.count, totals.all.write.latest);
    append_members(out, counters, "type");
    buffer_push(out, '}');
    return status;
}

static void append_lag(const struct data_dir *dir, const struct named_volume *store, uint64_t cursor,
                       struct buffer *out) {
    struct follower *follower = follower_new(dir, store->name, store->volume);
    struct followed first = { 0 };
    struct error ignored;
    uint64_t count = 0;
    follower_count(follower, cursor, UINT64_MAX, &count, &ignored);
    follower_next(follower, cursor, UINT64_MAX, &first, &ignored);
    output_append_lag(out, count, first.block ? first.block->rows.items[first.first_row].write_time : TIME_UNKNOWN);
    follower_free(follower);
}

/* The last run may have been killed, and records imported since, so the lag comes from each output's cursor. */
static void append_stopped_outputs(const struct data_dir *dir, const named_volume_list *stores, struct span last_run,
                                   struct buffer *out) {
    SCOPED_STRINGS string_list names = { 0 };
    SCOPED_FD int directory = data_dir_open_outputs(dir, false);
    if (directory >= 0)
        cursor_list(directory, &names);
    struct json_walk walk = json_walk(last_run);
    for (struct json_value key, value; last_run.size && json_next(&walk, &key, &value);) {
        SCOPED_MEMORY char *name = memory_string(key.text);
        if (!string_list_has(&names, name))
            VECTOR_PUSH(&names, memory_string(key.text));
    }
    buffer_append(out, SPAN(",\"outputs\":{"));
    VECTOR_EACH (name, &names) {
        struct cursor_state cursor = { 0 };
        struct error ignored;
        const struct named_volume *store = NULL;
        if (directory >= 0 && cursor_read(directory, *name, &cursor, &ignored) == 0)
            VECTOR_EACH (candidate, stores)
                store = strcmp(candidate->name, cursor.store) ? store : candidate;
        json_append_key(out, span_of(*name));
        buffer_append(out, SPAN("{\"state\":\"stopped\""));
        if (store) {
            buffer_format(out, ",\"store\":\"%s\"", store->name);
            append_lag(dir, store, cursor.serial, out);
        }
        append_members(out, json_member(last_run, span_of(*name)).text,
                       store ? "state store lag_records lag_seconds" : "state");
        buffer_push(out, '}');
        free(cursor.store);
    }
    buffer_push(out, '}');
}

/*
 * `counters` is the JSON of engine_describe: the present one if `is_running`, else that of the last run's end. It may
 * be empty.
 */
static int append_all(const struct data_dir *dir, const named_volume_list *stores, struct span counters,
                      bool is_running, struct buffer *out, struct error *error) {
    struct index *index = index_open_to_read(dir);
    int status = 0;
    buffer_format(out,
                  "{\"running\":%s,\"version\":\"" LOGYARD_VERSION "\",\"data_dir\":", is_running ? "true" : "false");
    json_append_string(out, span_of(dir->path));
    struct disk_space space;
    if (disk_space(dir->fd, &space) == 0)
        buffer_format(out, ",\"disk\":{\"size\":%llu,\"free\":%llu}", (unsigned long long)space.total,
                      (unsigned long long)space.available);
    append_members(out, counters.size ? counters : SPAN("{\"inputs\":{}}"), is_running ? "stores" : "stores outputs");
    if (!is_running)
        append_stopped_outputs(dir, stores, json_member(counters, SPAN("outputs")).text, out);
    buffer_append(out, SPAN(",\"stores\":{"));
    for (size_t i = 0; status == 0 && i < stores->count; i++)
        status = append_store(stores, &stores->items[i], index, json_member(counters, SPAN("stores")).text, out, error);
    buffer_append(out, SPAN("}}"));
    index_close(index);
    return status;
}

int status_collect(const struct data_dir *dir, struct buffer *json, struct error *error) {
    SCOPED_VOLUMES named_volume_list stores = { 0 };
    SCOPED_BUFFER struct buffer counters = { 0 };
    SCOPED_FD int agent = control_connect(dir, error);
    int status = agent >= 0        ? control_ask(agent, CONTROL_STATUS, SPAN(""), &counters, error)
                 : agent == -ESRCH ? 0
                                   : agent;
    if (agent < 0)
        file_read_all(dir->fd, LAST_RUN_NAME, CONTROL_MAX_SIZE, &counters);
    struct span rest = buffer_span(&counters);
    struct json_value whole;
    if (!json_scan(&rest, &whole) || whole.kind != JSON_IS_OBJECT)
        whole.text = SPAN("");
    if (status < 0 || (status = stores_view_add_files(dir, &stores, error)) < 0 ||
        (status = stores_view_add_memory(dir, &stores, error)) < 0)
        return status;
    return append_all(dir, &stores, whole.text, agent >= 0, json, error);
}

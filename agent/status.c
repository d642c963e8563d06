#include "agent/status.h"

#include "core/json.h"
#include "core/time/civil.h"
#include "storage/index.h"

static int read_active(void *volume, struct catalog_entry *entry, struct error *error) {
    return catalog_read_entry(volume, entry, error);
}

static void append_time(struct buffer *out, const char *key, bool is_known, int64_t time) {
    buffer_format(out, ",\"%s\":%s", key, is_known ? "\"" : "null");
    if (is_known) {
        civil_append_instant(out, time, 3);
        buffer_push(out, '"');
    }
}

/* Adds the members of `object`, except one, to the object that is open in `out`. */
static void append_members(struct buffer *out, struct span object, struct span except) {
    struct json_walk walk = json_walk(object);
    for (struct json_value key, value; object.size && json_next(&walk, &key, &value);) {
        if (span_equal(key.text, except))
            continue;
        const char *quote = value.kind == JSON_IS_STRING ? "\"" : "";
        buffer_format(out, ",\"%.*s\":%s%.*s%s", SPAN_FORMAT(key.text), quote, SPAN_FORMAT(value.text), quote);
    }
}

static int append_store(const struct named_volume *store, struct index *index, struct span counters, struct buffer *out,
                        struct error *error) {
    SCOPED_CATALOG struct catalog catalog = { 0 };
    int status = catalog_load(
        &catalog, &(struct catalog_source){ store->name, store->volume, index, read_active, store->volume }, error);
    struct summary total = { 0 };
    unsigned long long size = 0, active = 0, damaged = catalog.damaged.count;
    VECTOR_EACH (chunk, &catalog.entries) {
        summary_add(&total, &chunk->summary);
        size += chunk->size;
        active += chunk->state == CHUNK_ACTIVE;
        damaged += chunk->is_damaged || chunk->failure;
    }
    json_append_key(out, span_of(store->name));
    buffer_format(
        out,
        "{\"type\":\"%s\",\"records\":%llu,\"bytes\":%llu,\"text_bytes\":%llu,\"chunks\":%zu,\"active_chunks\":%llu,"
        "\"damaged_chunks\":%llu",
        store->volume->is_durable ? "file" : "memory", (unsigned long long)total.count, size,
        (unsigned long long)total.text_size, catalog.entries.count, active, damaged);
    append_time(out, "oldest", total.count, total.write.earliest);
    append_time(out, "newest", total.count, total.write.latest);
    append_members(out, json_member(counters, span_of(store->name)).text, SPAN("type"));
    buffer_push(out, '}');
    return status;
}

int status_append_json(const struct data_dir *dir, const named_volume_list *stores, struct span counters,
                       bool is_running, struct buffer *out, struct error *error) {
    struct index *index = index_open_to_read(dir);
    int status = 0;
    buffer_format(out,
                  "{\"running\":%s,\"version\":\"" LOGYARD_VERSION "\",\"data_dir\":", is_running ? "true" : "false");
    json_append_string(out, span_of(dir->path));
    append_members(out, counters.size ? counters : SPAN("{\"inputs\":{}}"), SPAN("stores"));
    buffer_append(out, SPAN(",\"stores\":{"));
    for (size_t i = 0; status == 0 && i < stores->count; i++)
        status = append_store(&stores->items[i], index, json_member(counters, SPAN("stores")).text, out, error);
    buffer_append(out, SPAN("}}"));
    index_close(index);
    return status;
}

#include "outputs/loop_guard.h"

#include "storage/read/follower.h"

#define MAX_RUNS 4096

static struct span run_of(const struct chunk_id *id) {
    return span_skip(chunk_id_bytes(id), sizeof id->bytes / 2);
}

static void remember(struct loop_guard *guard, const struct chunk_id *id, bool is_own) {
    if (guard->is_own.count == MAX_RUNS) {
        intern_reset(&guard->runs, 0);
        guard->is_own.count = 0;
        guard->last_origin = (struct chunk_id){ 0 };
    }
    uint32_t number = intern_add(&guard->runs, run_of(id));
    VECTOR_RESIZE(&guard->is_own, intern_count(&guard->runs));
    guard->is_own.items[number] = is_own;
}

static bool store_has(const struct loop_guard *guard, const struct chunk_id *origin, uint64_t serial) {
    struct follower *follower = follower_new(guard->dir, guard->store->name, guard->store->volume);
    struct followed rows;
    struct error ignored;
    bool has = follower_next(follower, serial - 1, serial, &rows, &ignored) > 0 && rows.block &&
               rows.first_row < rows.end_row && chunk_id_equal(block_origin(rows.block, rows.first_row), origin);
    follower_free(follower);
    return has;
}

/* The store is asked once for each run, so a relay pays little for the refs of the hosts that send to it. */
static bool is_own_ref(struct loop_guard *guard, struct span ref, uint64_t carrier_serial) {
    struct chunk_id origin;
    uint64_t serial;
    if (!ref_parse(ref, &serial) || !serial || serial >= carrier_serial ||
        !chunk_id_parse(span_first(ref, CHUNK_ID_TEXT_SIZE), &origin))
        return false;
    uint32_t number = intern_find(&guard->runs, run_of(&origin));
    if (number != INTERN_MISSING)
        return guard->is_own.items[number];
    bool is_own = store_has(guard, &origin, serial);
    remember(guard, &origin, is_own);
    return is_own;
}

/* These are the names that a ref has when it comes in as JSON or from Loki's API, as syslog, and as OTLP. */
static bool names_ref(struct span key) {
    return span_equal(key, SPAN("ref")) || span_equal(key, SPAN("logyard@32473.ref")) ||
           span_equal(key, SPAN("log.record.uid"));
}

static bool came_by(const struct record *record, const char *input) {
    struct span attrs = record->source_attrs;
    for (struct attr attr; attrs_next(&attrs, &attr);)
        if (attr.place == ATTR_INPUT && span_equal(attr.key, SPAN("input")))
            return span_equal(attr.value, span_of(input));
    return false;
}

bool loop_guard_catches(struct loop_guard *guard, const struct record *record, const struct chunk_id *origin) {
    const struct output_config *config = guard->config;
    if (!chunk_id_equal(origin, &guard->last_origin)) {
        remember(guard, origin, true);
        guard->last_origin = *origin;
    }
    bool has_ref = false;
    struct span attrs = record->attrs;
    for (struct attr attr; attrs_next(&attrs, &attr);) {
        if (!names_ref(attr.key))
            continue;
        if (is_own_ref(guard, attr.value, record->serial))
            return true;
        has_ref = true;
    }
    /*
     * A record keeps the first ref that it was given, so another host's would never be replaced by one of this store.
     */
    return config->own_input && came_by(record, config->own_input) && (has_ref || !output_config_sends_refs(config));
}

void loop_guard_free(struct loop_guard *guard) {
    intern_free(&guard->runs);
    VECTOR_FREE(&guard->is_own);
}

#include "storage/chunk/store.h"

#include "core/base/clock.h"
#include "core/text/number.h"

#define NAME_MAX_SIZE 64
#define MEMORY_STORE_SIZE (32 * MIB)
/* Retention removes whole chunks, so a chunk may be at most this part of what a store keeps. */
#define CHUNKS_PER_RETENTION 8
#define FORWARDED_CHUNK_AGE MINUTE

static const struct option_spec rotation_options[] = {
    { .key = "max_size",
      .type = OPTION_SIZE,
      .offset = offsetof(struct rotation, max_size),
      .fallback = "64MiB",
      .minimum = "1",
      .maximum = "4GiB",
      .help = "Seal the active chunk when it holds this much text" },
    { .key = "max_age",
      .type = OPTION_DURATION,
      .offset = offsetof(struct rotation, max_age),
      .fallback = "1h",
      .help = "Seal the active chunk this long after its first record; 0 for never" },
    { .key = "max_records",
      .type = OPTION_COUNT,
      .offset = offsetof(struct rotation, max_records),
      .help = "Seal the active chunk at this many records" },
    { 0 },
};

/* Few people keep their logs for minutes, and many write "6m" for half a year. */
static bool doubt_age(const char *text, struct error *warning) {
    int64_t age;
    struct span written = span_trim(span_of(text));
    if (!span_ends_with(written, SPAN("m")) || !number_parse_duration(written, &age) || !age || age > HOUR)
        return false;
    error_format(warning,
                 "%s means %s, so every older record is deleted; write %.*sin if that is meant, or days such "
                 "as 30d",
                 text, number_duration_words(age).text, SPAN_FORMAT(written));
    return true;
}

static bool doubt_size(const char *text, struct error *warning) {
    uint64_t size;
    struct span written = span_trim(span_of(text));
    if (!number_parse_size(written, &size) || !size || size >= MIB || ascii_is_letter(written.data[written.size - 1]))
        return false;
    error_format(warning,
                 "%s has no unit, so it means %llu bytes, and nearly every record is deleted; write a unit, as "
                 "in %.*sMiB",
                 text, (unsigned long long)size, SPAN_FORMAT(written));
    return true;
}

static const struct option_spec retention_options[] = {
    { .key = "max_age",
      .type = OPTION_DURATION,
      .offset = offsetof(struct retention, max_age),
      .has_months = true,
      .doubt = doubt_age,
      .help =
          "Remove a chunk when its newest record was written this long ago; here a capital `M` is a month of 30 days" },
    { .key = "max_size",
      .type = OPTION_SIZE,
      .offset = offsetof(struct retention, max_size),
      .doubt = doubt_size,
      .help =
          "Remove the oldest chunks when the store takes more space than this; for a memory store 32MiB by default" },
    { .key = "max_chunks",
      .type = OPTION_COUNT,
      .offset = offsetof(struct retention, max_chunks),
      .help = "Keep at most this many sealed chunks" },
    { .key = "until",
      .type = OPTION_CHOICE,
      .offset = offsetof(struct retention, until),
      .fallback = "limits",
      .choices = (const char *const[]){ "limits", "forwarded", NULL },
      .help = "`forwarded` also removes a chunk once every output of the store has passed it" },
    { 0 },
};

const struct option_spec store_options[] = {
    { .key = "filter",
      .type = OPTION_STRING,
      .offset = offsetof(struct store_config, filter),
      .fallback = "*",
      .help =
          "Which records the store takes: an expression, \"*\" for all, or \"+\" for those that no expression took" },
    { .key = "type",
      .type = OPTION_CHOICE,
      .offset = offsetof(struct store_config, type),
      .fallback = "file",
      .choices = (const char *const[]){ "file", "memory", NULL },
      .help = "Where the chunks are kept; a memory store loses its records when the agent stops" },
    { .key = "rotation",
      .type = OPTION_SECTION,
      .offset = offsetof(struct store_config, rotation),
      .section = rotation_options },
    { .key = "retention",
      .type = OPTION_SECTION,
      .offset = offsetof(struct store_config, retention),
      .section = retention_options },
    { .key = "indexed_fields",
      .type = OPTION_LIST,
      .offset = offsetof(struct store_config, indexed_fields),
      .help = "Fields to index for equality and numeric ranges, besides level, host, app and input" },
    { 0 },
};

int store_check_name(const char *name, struct error *error) {
    size_t size = 0;
    while (ascii_is_word(name[size]) || (size && (name[size] == '-' || name[size] == '.')))
        size++;
    if (!size || name[size] || size > NAME_MAX_SIZE)
        return error_set(error, -EINVAL, "\"%s\" cannot be a name; use up to %d letters, digits, _, - and dots", name,
                         NAME_MAX_SIZE);
    return 0;
}

static void limit_age(struct rotation *rotation, int64_t longest) {
    rotation->max_age = rotation->max_age ? MIN(rotation->max_age, longest) : longest;
}

static void fit_rotation_to_retention(struct rotation *rotation, const struct retention *retention) {
    if (retention->max_size)
        rotation->max_size = MIN(rotation->max_size, retention->max_size / CHUNKS_PER_RETENTION + 1);
    if (retention->max_age)
        limit_age(rotation, MAX(retention->max_age / CHUNKS_PER_RETENTION, MIN(retention->max_age, SECOND)));
    if (retention->until == UNTIL_FORWARDED)
        limit_age(rotation, FORWARDED_CHUNK_AGE);
}

static void free_rules(struct store_rules *rules) {
    string_list_free(&rules->indexed_fields);
    free(rules);
}

static bool is_same_rules(const struct store_rules *a, const struct store_rules *b) {
    return options_equal(rotation_options, &a->rotation, &b->rotation) &&
           options_equal(retention_options, &a->retention, &b->retention) &&
           string_list_equal(&a->indexed_fields, &b->indexed_fields);
}

void store_set_rules(struct store *store, const struct store_config *config) {
    ASSERT(thread_is(THREAD_MAIN));
    struct store_rules *rules = memory_zeroed(sizeof *rules);
    *rules = (struct store_rules){ config->rotation, config->retention, .previous = store->rules };
    if (!store->volume->is_durable && !rules->retention.max_size)
        rules->retention.max_size = MEMORY_STORE_SIZE;
    fit_rotation_to_retention(&rules->rotation, &rules->retention);
    VECTOR_EACH (field, &config->indexed_fields) {
        char *lower = memory_string(span_of(*field));
        for (char *at = lower; *at; at++)
            *at = ascii_lower(*at);
        if (string_list_has(&rules->indexed_fields, lower))
            free(lower);
        else
            VECTOR_PUSH(&rules->indexed_fields, lower);
    }
    if (rules->previous && is_same_rules(rules, rules->previous))
        free_rules(rules);
    else
        store->rules = rules;
}

struct store *store_new(const char *name, const struct store_config *config, struct volume *volume) {
    struct store *store = memory_zeroed(sizeof *store);
    store->name = memory_string(span_of(name));
    store->volume = volume;
    store->newest_id = chunk_id_new();
    store_set_rules(store, config);
    pthread_rwlock_init(&store->holds_lock, NULL);
    monitor_init(&store->monitor);
    return store;
}

void store_free(struct store *store) {
    ASSERT(!store->holds.count);
    free(store->name);
    volume_close(store->volume);
    for (struct store_rules *rules; (rules = store->rules); free_rules(rules))
        store->rules = rules->previous;
    VECTOR_FREE(&store->holds);
    pthread_rwlock_destroy(&store->holds_lock);
    monitor_destroy(&store->monitor);
    free(store);
}

void store_add_hold(struct store *store, struct retention_hold *hold) {
    pthread_rwlock_wrlock(&store->holds_lock);
    VECTOR_PUSH(&store->holds, hold);
    pthread_rwlock_unlock(&store->holds_lock);
}

void store_remove_hold(struct store *store, struct retention_hold *hold) {
    pthread_rwlock_wrlock(&store->holds_lock);
    for (size_t i = store->holds.count; i--;)
        if (store->holds.items[i] == hold)
            VECTOR_REMOVE(&store->holds, i, 1);
    pthread_rwlock_unlock(&store->holds_lock);
}

void store_announce_expiry(struct store *store, const struct summary *chunk) {
    pthread_rwlock_rdlock(&store->holds_lock);
    VECTOR_EACH (hold, &store->holds)
        if ((*hold)->passed < chunk->last_serial)
            (*hold)->on_expired_unsent(*hold, chunk);
    pthread_rwlock_unlock(&store->holds_lock);
}

static void tell_holds(struct store *store) {
    pthread_rwlock_rdlock(&store->holds_lock);
    VECTOR_EACH (hold, &store->holds)
        (*hold)->on_news(*hold);
    pthread_rwlock_unlock(&store->holds_lock);
}

struct store_mark store_synced(struct store *store) {
    monitor_lock(&store->monitor);
    struct store_mark mark = store->synced;
    monitor_unlock(&store->monitor);
    return mark;
}

void store_set_synced(struct store *store, struct store_mark mark) {
    monitor_lock(&store->monitor);
    ASSERT(mark.serial >= store->synced.serial && mark.count >= store->synced.count);
    bool is_news = mark.serial != store->synced.serial;
    store->synced = mark;
    monitor_unlock(&store->monitor);
    if (is_news)
        tell_holds(store);
}

void store_set_held_full(struct store *store, bool is_held_full) {
    bool is_news = atomic_exchange(&store->is_held_full, is_held_full) != is_held_full;
    if (is_news)
        tell_holds(store);
}

uint64_t store_passed(struct store *store, bool only_blocking) {
    uint64_t least = UINT64_MAX;
    pthread_rwlock_rdlock(&store->holds_lock);
    VECTOR_EACH (hold, &store->holds) {
        uint64_t passed = (*hold)->is_blocking || !only_blocking ? (*hold)->passed : UINT64_MAX;
        least = MIN(least, passed);
    }
    pthread_rwlock_unlock(&store->holds_lock);
    return least;
}

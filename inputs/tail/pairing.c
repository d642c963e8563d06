#include "inputs/tail/pairing.h"

#include "core/base/hash.h"
#include "inputs/tail/rotation.h"

#define CANDIDATES_PER_NAME 16
/* Thousands of files may share a first line, such as a CSV header. */
#define CANDIDATES_PER_LEAD 4
/* Most hints are ruled out by their first lines, which costs no reading. */
#define HINTS_PER_CANDIDATE 16

struct hint {
    uint64_t key;
    unsigned rank; /* the likelier candidates have lower ones */
    struct observation *known;
};

typedef VECTOR(struct hint) hint_list;

static uint64_t path_key(const char *path) {
    return hash_stable(rotation_unpacked(path));
}

static uint64_t inode_key(const struct tailed_file *file) {
    return hash_stable(file_info_key(&file->info));
}

/* A family may have had hundreds of generations. Among those that went long ago, the time picks the right one. */
static uint64_t family_key(const struct tailed_file *file, bool with_time) {
    return ~file->family + (with_time ? (uint64_t)file->info.modified : 0);
}

bool pair_is_derived(const struct pair *pair) {
    const struct tailed_file *known = pair->known->file;
    const char *path = pair->subject->file->path;
    return rotation_relates(known->name, path) || rotation_relates(known->path, path) ||
           (known->target && rotation_relates(known->target, path));
}

bool pair_is_repacked(const struct pair *pair) {
    const char *a = pair->subject->file->path, *b = pair->known->file->path;
    return strcmp(a, b) != 0 && span_equal(rotation_unpacked(a), rotation_unpacked(b));
}

static void add_hints(struct observation *known, hint_list *hints) {
    const struct tailed_file *file = known->file;
    bool is_seen = observation_is_seen(known);
    bool is_homeless = observation_is_sought(known) || (is_seen && known->presence != SEEN);
    unsigned rank = is_homeless ? 0 : is_seen ? 1 : 2;
    if (!file->signature.head.size || (tailed_file_is_unjudged(file) && (file->failure || !is_seen)))
        return;
    if (!is_seen)
        VECTOR_PUSH(hints, (struct hint){ inode_key(file), rank, known });
    if (known->presence == DORMANT)
        return;
    VECTOR_PUSH(hints, (struct hint){ path_key(file->path), rank, known });
    if (is_homeless || !is_seen)
        VECTOR_PUSH(hints, (struct hint){ family_key(file, !is_homeless), rank, known });
    if ((known->presence != SEEN || (known->was_live && known->has_changed)) && strcmp(file->name, file->path) != 0)
        VECTOR_PUSH(hints, (struct hint){ path_key(file->name), rank, known });
    if (file->target && (is_homeless || !file->is_renamed))
        VECTOR_PUSH(hints, (struct hint){ path_key(file->target), rank, known });
    if (file->signature.lead.size && !tailed_file_is_unjudged(file))
        VECTOR_PUSH(hints, (struct hint){ file->signature.lead.hash, rank, known });
}

static int by_key(const void *left, const void *right) {
    const struct hint *a = left, *b = right;
    return a->key != b->key     ? COMPARE(a->key, b->key)
           : a->rank != b->rank ? COMPARE(a->rank, b->rank)
                                : COMPARE(b->known->file->id, a->known->file->id);
}

static bool has_pair(const struct evidence *evidence, const struct pair *wanted) {
    for (size_t i = evidence->pairs.count; i-- && evidence->pairs.items[i].subject == wanted->subject;)
        if (evidence->pairs.items[i].known == wanted->known)
            return true;
    return false;
}

/* Sets `wants_within`, and returns whether the comparison could change a decision. */
static bool is_worth_comparing(struct pair *pair) {
    const struct tailed_file *subject = pair->subject->file, *known = pair->known->file;
    if (subject == known || !signature_may_share_start(&subject->signature, &known->signature))
        return false;
    /*
     * A subject that is judged already is compared only with a file that has lost its content, and never for
     * `is_within`. So an ignored file cannot become a copy, which tailed_file_enter forbids.
     */
    if (!tailed_file_is_unjudged(subject))
        return (observation_is_sought(pair->known) || pair->known->presence == SEEN_SUSPECT) &&
               !tailed_file_is_ignored(known) &&
               (subject->state == FILE_COPY && subject->signature.offset
                    ? fingerprint_equal(&subject->signature.tail, &known->promised)
                    : subject->info.modified >= known->found_modified);
    if (!observation_is_seen(pair->known)) {
        pair->wants_within = pair->known->was_live && (pair_is_derived(pair) || !strcmp(subject->path, known->path));
        return true;
    }
    if (tailed_file_is_unjudged(known) && known->content.is_packed)
        return false;
    pair->wants_within = (pair->known->was_live && pair_is_derived(pair)) || pair_is_repacked(pair) ||

                         (pair->known->presence == SEEN_UNLINKED &&
                          (subject->family == known->family || !strcmp(subject->path, known->path)));
    return pair->wants_within || (known->signature.offset && !tailed_file_is_unjudged(known));
}

static void add_pairs(struct evidence *evidence, const hint_list *hints, struct observation *subject, uint64_t key,
                      size_t limit) {
    size_t low = 0;
    for (size_t high = hints->count; low < high;) {
        size_t middle = low + (high - low) / 2;
        *(hints->items[middle].key < key ? &low : &high) = middle + (hints->items[middle].key < key);
    }
    size_t full = evidence->pairs.count + limit, end = MIN(hints->count, low + limit * HINTS_PER_CANDIDATE);
    for (size_t i = low; i < end && hints->items[i].key == key && evidence->pairs.count < full; i++) {
        struct pair pair = { subject, hints->items[i].known, .wants_within = false };
        if (!has_pair(evidence, &pair) && is_worth_comparing(&pair))
            VECTOR_PUSH(&evidence->pairs, pair);
    }
}

static bool is_subject(const struct observation *seen, bool has_losses) {
    const struct tailed_file *file = seen->file;
    if (!observation_is_seen(seen) || file->failure || !file->signature.head.size)
        return false;
    return tailed_file_is_unjudged(file) || (has_losses && (file->state == FILE_COPY || file->state == FILE_IGNORED));
}

void pairing_propose(struct evidence *evidence) {
    hint_list hints = { 0 };
    bool has_losses = false, has_subjects = false;
    VECTOR_EACH (seen, &evidence->files)
        has_losses |= observation_is_just_lost(seen) || seen->presence == SEEN_SUSPECT;
    VECTOR_EACH (seen, &evidence->files)
        has_subjects |= is_subject(seen, has_losses);
    if (!has_subjects)
        return;
    VECTOR_EACH (seen, &evidence->files)
        add_hints(seen, &hints);
    VECTOR_SORT(&hints, by_key);
    VECTOR_EACH (seen, &evidence->files) {
        const struct tailed_file *file = seen->file;
        SCOPED_STRINGS string_list origins = { 0 };
        if (!is_subject(seen, has_losses))
            continue;
        add_pairs(evidence, &hints, seen, inode_key(file), CANDIDATES_PER_NAME);
        add_pairs(evidence, &hints, seen, path_key(file->path), CANDIDATES_PER_NAME);
        add_pairs(evidence, &hints, seen, family_key(file, false), CANDIDATES_PER_NAME);
        add_pairs(evidence, &hints, seen, family_key(file, true), CANDIDATES_PER_NAME);
        rotation_origins(file->path, &origins);
        VECTOR_EACH (origin, &origins)
            add_pairs(evidence, &hints, seen, path_key(*origin), CANDIDATES_PER_NAME);
        if (file->signature.lead.size)
            add_pairs(evidence, &hints, seen, file->signature.lead.hash, CANDIDATES_PER_LEAD);
    }
    VECTOR_FREE(&hints);
}

#include "inputs/tail/continuation.h"

#include "core/base/intern.h"
#include "inputs/tail/pairing.h"
#include "inputs/tail/rotation.h"

/* This much equal text is no accident, though it may still be the output of a job that ran twice. */
#define CONVINCING_SIZE (4 * KIB)

/* What agrees besides the content. Where several files could take one place, the higher value wins. */
enum agreement {
    AGREES_IN_NOTHING,
    AGREES_AS_COPY, /* the known file is itself a copy, whose original comes first */
    AGREES_IN_SIZE,
    AGREES_IN_PLACE,  /* it has taken the known file's path */
    AGREES_IN_NAME,   /* it has a name that rotation makes of the known file's */
    AGREES_IN_ORIGIN, /* it was seen to be copied from the known file, or has its path with ".gz" added */
    AGREES_IN_TIME,
    AGREES_IN_INODE,
};

/* Whether `size` bytes of the subject go no further than its first line. */
static bool is_one_line(const struct tailed_file *subject, uint64_t size) {
    const struct fingerprint *lead = &subject->signature.lead;
    return !lead->size || size <= lead->offset + lead->size + 1;
}

static bool is_longer(const struct pair *pair) {
    return pair->subject->file->known_end > pair->known->file->known_end;
}

static bool is_related(const struct pair *pair) {
    return pair->subject->file->family == pair->known->file->family || pair_is_derived(pair);
}

/* Whether the subject would have a rotated name of the known file, were it in the same directory, as with `olddir`. */
static bool is_derived_elsewhere(const struct pair *pair) {
    return rotation_relates(strrchr(pair->known->file->name, '/'), strrchr(pair->subject->file->path, '/'));
}

static bool is_same_inode(const struct tailed_file *subject, const struct tailed_file *known) {
    if (!file_info_same_inode(&subject->info, &known->info))
        return false;
    if (subject->birth && known->birth)
        return subject->birth == known->birth;
    return subject->info.modified == known->info.modified || !is_one_line(subject, known->known_end);
}

/* The subject has taken the known file's path, as when rsync replaces a file or a restored volume is mounted. */
static bool has_replaced(const struct pair *pair) {
    const struct tailed_file *known = pair->known->file;
    bool was_truncated = pair->known->presence == LOST_OVERWRITTEN || !known->info.inode;
    if (was_truncated || is_one_line(pair->subject->file, known->known_end))
        return false;
    /* A path that a scan has found empty was not replaced: its file was deleted, and a job has written it again. */
    if (is_longer(pair))
        return pair->known->was_live && (known->state == FILE_FOLLOWED || known->state == FILE_MISSING);
    return pair->known->presence != SEEN_UNLINKED && known->state != FILE_GONE;
}

/* The known file starts as it did, but was copied, truncated and written anew, all between two scans. */
static bool was_recycled(const struct pair *pair) {
    const struct observation *known = pair->known;
    if (!known->was_live || !tailed_file_is_being_read(known->file) || !pair_is_derived(pair) ||
        pair->subject->file->info.modified < known->file->found_modified)
        return false;
    if (known->presence == SEEN_SUSPECT)
        return true;
    return known->has_changed && !pair->is_unsettled && tailed_file_is_unjudged(pair->subject->file) &&
           pair->subject->file->info.modified < known->file->info.modified && (!known->has_grown || !pair->is_within);
}

/* An ignored file has no lines to lose, but a new file that was taken for it would be ignored too. */
static enum agreement weigh_ignored(const struct pair *pair) {
    const struct tailed_file *subject = pair->subject->file, *known = pair->known->file;
    if (!strcmp(subject->path, known->path))
        return subject->info.size == known->info.size ? AGREES_IN_PLACE : AGREES_IN_NOTHING;
    bool is_equal = known->signature.offset && subject->known_end == known->known_end;
    return is_equal && subject->content.is_packed && is_related(pair) && known->state == FILE_IGNORED
               ? AGREES_IN_SIZE
               : AGREES_IN_NOTHING;
}

/* The subject has another inode, another time and another path than the known file had. */
static enum agreement weigh_copy(const struct pair *pair) {
    const struct tailed_file *subject = pair->subject->file, *known = pair->known->file;
    bool is_packed = subject->content.is_packed, is_convincing = known->signature.offset >= CONVINCING_SIZE;
    if (pair_is_repacked(pair) && rotation_rank(known->path) == RANK_DATED) /* Such a name is never used again. */
        return AGREES_IN_ORIGIN;
    /* A copy is made before its original goes, unless the original was only out of reach. */
    if (known->state == FILE_GONE && subject->found_time > known->absent_since + SECOND)
        return is_convincing && is_related(pair) && (is_packed || pair_is_derived(pair)) ? AGREES_IN_SIZE
                                                                                         : AGREES_IN_NOTHING;
    if (pair_is_repacked(pair) || subject->state == FILE_COPY)
        return AGREES_IN_ORIGIN;
    if (pair->known->was_live && pair_is_derived(pair))
        return AGREES_IN_NAME;
    bool fits = (!is_longer(pair) || tailed_file_is_being_read(known)) && !is_one_line(subject, known->known_end);
    if (is_packed && is_related(pair) && (fits || !known->signature.offset))
        return AGREES_IN_SIZE;
    bool was_truncated = pair->known->presence == LOST_OVERWRITTEN;
    if ((is_packed || was_truncated) && pair->known->was_live && pair->known->surroundings != DIRECTORY_BARE &&
        is_derived_elsewhere(pair))
        return AGREES_IN_SIZE;
    /* Under a name that says nothing, only a truncation or a compression suggests that there is a copy at all. */
    return is_convincing && (was_truncated || (is_packed && !is_longer(pair))) ? AGREES_IN_SIZE : AGREES_IN_NOTHING;
}

/* How sure it is that the known file goes on in the subject. */
static enum agreement weigh_move(const struct pair *pair) {
    const struct tailed_file *subject = pair->subject->file, *known = pair->known->file;
    enum presence presence = pair->known->presence;
    if (!pair->contains)
        return AGREES_IN_NOTHING;
    if (presence == SEEN || presence == SEEN_SUSPECT)
        return was_recycled(pair) ? AGREES_IN_NAME : AGREES_IN_NOTHING;
    if (presence == DORMANT) {
        bool was_read = known->state != FILE_COPY && !tailed_file_is_ignored(known) && !tailed_file_is_unjudged(known);
        return was_read && is_same_inode(subject, known) ? AGREES_IN_INODE : AGREES_IN_NOTHING;
    }
    if (known->state == FILE_COPY)
        return is_related(pair) && subject->known_end == known->known_end ? AGREES_AS_COPY : AGREES_IN_NOTHING;
    if (presence != LOST_OVERWRITTEN && is_same_inode(subject, known))
        return AGREES_IN_INODE;
    if (subject->info.modified == known->info.modified &&
        (!is_longer(pair) || subject->info.size == known->info.size) &&
        (is_related(pair) || is_derived_elsewhere(pair) || known->signature.offset >= CONVINCING_SIZE))
        return AGREES_IN_TIME;
    if (tailed_file_is_ignored(known))
        return weigh_ignored(pair);
    if (!strcmp(subject->path, known->path))
        return has_replaced(pair) ? AGREES_IN_PLACE : AGREES_IN_NOTHING;
    return weigh_copy(pair);
}

/* Whether the known file's lines are accounted for, so that a copy of it need not be read. */
static bool can_be_original(const struct pair *pair) {
    const struct tailed_file *known = pair->known->file;
    if (known->state == FILE_COPY) /* Two files must never each be the copy of the other. */
        return pair->subject->file->content.is_packed && !known->content.is_packed;
    return tailed_file_is_ignored(known) ? !pair->subject->is_matched : !tailed_file_is_unjudged(known);
}

static bool is_repacked_copy(const struct pair *pair) {
    if (!pair->is_within || pair->is_unsettled || !observation_is_seen(pair->known))
        return false;
    /* The last name of a deleted file is unknown. */
    return pair_is_repacked(pair) ||
           (pair->known->presence == SEEN_UNLINKED && pair->subject->file->content.is_packed &&
            tailed_file_is_unjudged(pair->known->file));
}

bool continuation_is_early_copy(const struct pair *pair) {
    const struct tailed_file *subject = pair->subject->file, *known = pair->known->file;
    if (!pair->is_within || !pair->known->was_live || !pair_is_derived(pair) || !can_be_original(pair))
        return false;
    bool is_young_enough = subject->info.modified >= known->found_modified;
    /* Once a file has left its name, what is written later is the next generation, however alike. */
    if (!observation_is_seen(pair->known))
        return is_young_enough && subject->info.modified <= known->info.modified;
    bool is_shorter = subject->known_end < known->known_end;
    if (!pair->known->is_matched || known->is_renamed)
        return is_young_enough && is_shorter && subject->info.modified <= known->info.modified;
    return is_young_enough ? !is_one_line(subject, subject->known_end)
                           : is_shorter && subject->known_end >= CONVINCING_SIZE;
}

struct move {
    const struct pair *pair;
    enum agreement agreement;
};

static int by_agreement(const void *left, const void *right) {
    const struct move *a = left, *b = right;
    int order = COMPARE(b->agreement, a->agreement);
    order = order ? order : observation_order(&a->pair->subject, &b->pair->subject);
    return order ? order : COMPARE(a->pair->known->file->id, b->pair->known->file->id);
}

static struct span hash_key(const struct fingerprint *print) {
    return (struct span){ (const char *)&print->hash, sizeof print->hash };
}

/* A deleted file that stays open is not moved, so each scan could take one more equal generation for its copy. */
static bool has_its_copy(const struct pair *pair, const struct intern *copies) {
    const struct tailed_file *known = pair->known->file;
    return pair->known->presence == SEEN_UNLINKED && strcmp(pair->subject->file->path, known->path) != 0 &&
           known->promised.offset + known->promised.size == known->known_end &&
           intern_find(copies, hash_key(&known->promised)) != INTERN_MISSING;
}

/* A known file explains one other file at most, so that a run of equal generations is not taken for one. */
void continuation_decide(struct evidence *evidence) {
    VECTOR(struct move) moves = { 0 };
    SCOPED_INTERN struct intern copies = { 0 };
    VECTOR_EACH (seen, &evidence->files)
        if (seen->file->state == FILE_COPY && observation_is_seen(seen))
            intern_add(&copies, hash_key(&seen->file->signature.tail));
    /* While a file is there both plain and packed, the one that was known first, or else the plain one, counts. */
    SCOPED_MEMORY bool *is_second_form = memory_zeroed(evidence->files.count);
    VECTOR_EACH (pair, &evidence->pairs) {
        is_second_form[pair->subject - evidence->files.items] |= is_repacked_copy(pair);
        if (is_repacked_copy(pair) && can_be_original(pair))
            observation_settle(pair->subject, ACTION_PASS_AS_COPY, pair->known);
    }
    VECTOR_EACH (pair, &evidence->pairs) {
        struct move move = { pair, weigh_move(pair) };
        if (move.agreement && !has_its_copy(pair, &copies) && !is_second_form[pair->subject - evidence->files.items])
            VECTOR_PUSH(&moves, move);
    }
    VECTOR_SORT(&moves, by_agreement);
    VECTOR_EACH (move, &moves) {
        struct observation *subject = move->pair->subject, *known = move->pair->known;
        if (subject->action || known->other)
            continue;
        /* The writer of a deleted file may still add to it, so that is read on until it is quiet. */
        bool stays = known->presence == SEEN_UNLINKED && (move->pair->is_within || !move->pair->wants_within) &&
                     strcmp(subject->file->path, known->file->path) != 0;
        observation_settle(subject, stays ? ACTION_PASS_AS_COPY : ACTION_DROP, known);
        observation_settle(known, stays ? ACTION_NONE : ACTION_MOVE, subject);
    }
    VECTOR_FREE(&moves);
}

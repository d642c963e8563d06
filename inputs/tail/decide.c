#include "inputs/tail/decide.h"

#include "core/base/intern.h"
#include "inputs/tail/continuation.h"
#include "inputs/tail/rotation.h"

/*
 * A file that looks like a copy is held back, as its original may be about to go: until the file has been quiet for
 * HOLD_QUIET, and for HOLD_LIMIT at most. These times decide how soon a file is read, and never whether it is.
 */
#define HOLD_QUIET SECOND
#define HOLD_LIMIT (5 * SECOND)

/* What is known of one followed name, or of one family of names. */
struct name_state {
    const struct observation *holder; /* the file that the name leads to */
    int64_t left_modified;            /* the time of the last file that has left the name in this scan, or 0 */
    bool is_held_back;                /* for a family: a file of it waits to be judged */
    bool has_new_packed;              /* for a family: a packed file has appeared in it */
    bool has_unfinished;              /* for a family: such a file is not whole yet */
};

struct names {
    struct intern keys;
    VECTOR(struct name_state) states;
};

/* The pointer lasts until the next call. */
static struct name_state *state_of(struct names *names, struct span key) {
    uint32_t id = intern_add(&names->keys, key);
    if (id == names->states.count)
        VECTOR_PUSH(&names->states, (struct name_state){ 0 });
    return &names->states.items[id];
}

static struct name_state *family_of(struct names *names, const struct tailed_file *file) {
    return state_of(names, (struct span){ (const char *)&file->family, sizeof file->family });
}

static void collect_names(const struct evidence *evidence, struct names *names) {
    VECTOR_EACH (seen, &evidence->files) {
        const struct tailed_file *file = seen->file;
        if (seen->is_matched && observation_is_seen(seen))
            state_of(names, span_of(file->path))->holder = seen;
        if (observation_is_seen(seen) && tailed_file_is_unjudged(file) && file->content.is_packed) {
            family_of(names, file)->has_new_packed = true;
            family_of(names, file)->has_unfinished |= file->failure == -EBADMSG;
        }
        bool has_stayed = observation_is_seen(seen) && seen->is_matched && !file->is_renamed && !seen->action &&
                          !(file->state == FILE_NEW && seen->has_changed);
        if (seen->was_live && seen->modified_before && !has_stayed && seen->presence < LOST_EARLIER &&
            !tailed_file_is_ignored(file)) {
            family_of(names, file)->left_modified = MAX(seen->modified_before, 1);
            state_of(names, span_of(file->target ? file->target : file->name))->left_modified =
                MAX(seen->modified_before, 1);
        }
    }
}

/* Whether the file came after a known one, in which case it is no history, whatever the patterns have been. */
static bool is_successor(struct names *names, const struct tailed_file *file) {
    SCOPED_STRINGS string_list origins = { 0 };
    int64_t left = family_of(names, file)->left_modified;
    rotation_origins(file->path, &origins);
    VECTOR_PUSH(&origins, memory_string(span_of(file->path)));
    VECTOR_EACH (origin, &origins)
        left = MAX(left, state_of(names, span_of(*origin))->left_modified);
    return left && file->info.modified >= left - FILE_TIME_LAG;
}

/*
 * A generation that was rotated away unseen was finished before its successor was found, and this file was not. But
 * where all generations start with one long banner, the holder of the name may have been truncated without a trace.
 */
static bool is_neighbour(struct names *names, const struct tailed_file *file) {
    const struct observation *holder = state_of(names, span_of(file->name))->holder;
    if (!holder || holder->presence != SEEN || holder->action || tailed_file_is_unjudged(holder->file))
        return false;
    bool has_same_banner = file->signature.head.size == SIGNATURE_BLOCK &&
                           fingerprint_equal(&file->signature.head, &holder->file->signature.head);
    return file->info.modified > holder->file->found_time && !has_same_banner;
}

static bool is_packing_of_known(const struct evidence *evidence, const struct tailed_file *file) {
    VECTOR_EACH (seen, &evidence->files)
        if (!tailed_file_is_unjudged(seen->file) && seen->file->family == file->family &&
            seen->file->info.modified / SECOND == file->info.modified / SECOND)
            return true;
    return false;
}

static bool has_waited(const struct evidence *evidence, const struct tailed_file *file, bool for_quiet) {
    return file->first_seen && (evidence->now - file->first_seen >= HOLD_LIMIT ||
                                (for_quiet && evidence->now - file->last_growth >= HOLD_QUIET));
}

/* What the comparisons say of one file that no known file has moved to. */
struct likeness {
    struct observation *original, *lookalike;
    bool is_unsettled, may_become_move;
    bool awaits_original; /* it may be a copy of a file that has to be judged first */
};

static void add_likeness(struct likeness *likeness, const struct pair *pair) {
    if (tailed_file_is_unjudged(pair->known->file)) {
        likeness->awaits_original |= pair->is_within;
        return;
    }
    bool is_seen = observation_is_seen(pair->known),
         is_in_place = !strcmp(pair->subject->file->path, pair->known->file->path);
    bool is_alike = (pair->contains && pair->known->file->signature.offset) || (pair->is_within && is_seen);
    /* A longer copy under a name such as "app.log.new" is about to take the known file's place. */
    bool may_replace = is_seen && pair->contains && !pair->is_within && pair->known->file->signature.offset &&
                       span_starts_with(span_of(pair->subject->file->path), span_of(pair->known->file->path));
    likeness->is_unsettled |= pair->is_unsettled || may_replace;
    likeness->may_become_move |= is_seen ? is_alike
                                         : pair->is_within && is_in_place && pair->known->file->info.inode &&
                                               pair->known->presence != LOST_OVERWRITTEN;
    if (is_alike && !tailed_file_is_ignored(pair->known->file))
        likeness->lookalike = pair->known;
    if (continuation_is_early_copy(pair) && (pair->known->action != ACTION_MOVE || !is_seen))
        likeness->original = pair->known;
}

static enum action judge_unreadable(const struct evidence *evidence, struct names *names,
                                    const struct observation *seen) {
    const struct tailed_file *file = seen->file;
    bool is_under_way = file->failure == -EINPROGRESS || file->failure == -ENOENT ||
                        (file->failure == -EBADMSG && evidence->now - file->last_growth < HOLD_LIMIT);
    if (is_under_way)
        return ACTION_WAIT;
    if (file->state == FILE_NEW || file->failure == -ENODATA)
        return ACTION_NONE;
    if (is_neighbour(names, file))
        return ACTION_IGNORE;
    if (file->failure != -EPROTONOSUPPORT)
        return ACTION_NONE;
    return is_packing_of_known(evidence, file) ? ACTION_IGNORE : ACTION_IGNORE_AND_WARN;
}

static bool is_skipped(const struct evidence *evidence, const struct tailed_file *file) {
    const struct tail_config *config = evidence->config;
    return config->start == START_END ||
           (config->ignore_older && file->info.modified < evidence->wall_time - config->ignore_older);
}

static enum action judge(const struct evidence *evidence, struct names *names, const struct observation *seen,
                         const struct likeness *likeness) {
    const struct tailed_file *file = seen->file;
    bool is_nearby = file->state == FILE_NEARBY, is_history = seen->is_first_sight && !is_successor(names, file);
    if (is_nearby && !file->is_renamed) /* The file was looked at only in case a lost file had moved there. */
        return ACTION_DROP;
    if (is_nearby && is_history)
        return ACTION_IGNORE;
    if (file->failure)
        return judge_unreadable(evidence, names, seen);
    if (likeness->original && !likeness->is_unsettled)
        return ACTION_PASS_AS_COPY;
    if (is_history && is_skipped(evidence, file))
        return ACTION_READ_FROM_END;
    if (likeness->awaits_original || (likeness->is_unsettled && !has_waited(evidence, file, false)) ||
        (likeness->may_become_move && !has_waited(evidence, file, true)))
        return ACTION_WAIT;
    /* The name's holder was checked before this file was listed, and may have been rotated in between. */
    if (is_nearby && is_neighbour(names, file))
        return seen->modified_before ? ACTION_IGNORE : ACTION_WAIT;
    if (family_of(names, file)->is_held_back && !has_waited(evidence, file, false))
        return ACTION_WAIT;
    return likeness->lookalike ? ACTION_READ_IN_DOUBT : ACTION_READ;
}

static void decide_new_files(struct evidence *evidence, struct names *names) {
    SCOPED_MEMORY struct likeness *likenesses = memory_zeroed(evidence->files.count * sizeof *likenesses);
    VECTOR(struct observation *) unjudged = { 0 };
    VECTOR_EACH (pair, &evidence->pairs)
        add_likeness(&likenesses[pair->subject - evidence->files.items], pair);
    VECTOR_EACH (seen, &evidence->files)
        if (observation_is_seen(seen) && tailed_file_is_unjudged(seen->file) && !seen->action)
            VECTOR_PUSH(&unjudged, seen);
    VECTOR_SORT(&unjudged, observation_order);
    VECTOR_EACH (entry, &unjudged) {
        const struct likeness *likeness = &likenesses[*entry - evidence->files.items];
        enum action action = judge(evidence, names, *entry, likeness);
        observation_settle(*entry, action, action == ACTION_PASS_AS_COPY ? likeness->original : likeness->lookalike);
        family_of(names, (*entry)->file)->is_held_back |= action == ACTION_WAIT && !likeness->awaits_original;
    }
    VECTOR_FREE(&unjudged);
}

/* Whether a pattern leads to a file that this one, by its name, is an older generation of. */
static bool has_live_successor(struct names *names, const struct tailed_file *file) {
    SCOPED_STRINGS string_list origins = { 0 };
    rotation_origins(file->path, &origins);
    VECTOR_EACH (origin, &origins)
        if (state_of(names, span_of(*origin))->holder)
            return true;
    return false;
}

/* Whether the lost file has, or may have, lines that were not read. */
static bool may_have_unread(struct names *names, const struct observation *lost) {
    const struct tailed_file *file = lost->file;
    if (file->state == FILE_MISSING)
        return true;
    bool was_unwatched = !file->first_seen && (file->state == FILE_ROTATED || !has_live_successor(names, file));
    return tailed_file_is_being_read(file) && (was_unwatched || file->known_end > file->signature.offset);
}

static enum action judge_loss(const struct evidence *evidence, struct names *names, const struct observation *lost) {
    const struct tailed_file *file = lost->file;
    /* A file with a rotated name that goes before it is judged was a step of a rotation, and lives on packed. */
    if (file->state == FILE_NEW && file->known_end && !file->copy_of && lost->surroundings == DIRECTORY_IN_USE &&
        !family_of(names, file)->has_new_packed && rotation_rank(file->path) == RANK_LIVE)
        return ACTION_COUNT_GAP;
    if (tailed_file_is_unjudged(file) || file->state == FILE_COPY)
        return ACTION_DROP;
    if (!may_have_unread(names, lost))
        return ACTION_MARK_GONE;
    bool may_turn_up = family_of(names, file)->is_held_back || lost->surroundings == DIRECTORY_CHANGING;
    if (may_turn_up && lost->presence != LOST_ABANDONED &&
        (!file->absent_since || evidence->wall_time - file->absent_since < HOLD_LIMIT))
        return ACTION_WAIT;
    if (family_of(names, file)->has_unfinished && lost->presence != LOST_ABANDONED)
        return ACTION_MARK_MISSING;
    bool was_destroyed = lost->presence == LOST_OVERWRITTEN || lost->presence == LOST_ABANDONED || !file->info.inode;
    return was_destroyed || lost->surroundings == DIRECTORY_IN_USE || state_of(names, span_of(file->name))->holder
               ? ACTION_COUNT_GAP
               : ACTION_MARK_MISSING;
}

void decide_actions(struct evidence *evidence) {
    struct names names = { 0 };
    continuation_decide(evidence);
    collect_names(evidence, &names);
    decide_new_files(evidence, &names);
    VECTOR_EACH (seen, &evidence->files)
        if (!seen->action && observation_is_sought(seen))
            seen->action = judge_loss(evidence, &names, seen);
    intern_free(&names.keys);
    VECTOR_FREE(&names.states);
}

#include "inputs/tail/scan.h"

#include <unistd.h>

#include "core/base/assert.h"
#include "core/text/number.h"
#include "inputs/tail/compare.h"
#include "inputs/tail/decide.h"
#include "inputs/tail/observe.h"
#include "inputs/tail/pairing.h"
#include "inputs/tail/reader.h"
#include "inputs/tail/rotation.h"

/* The positions of absent files are kept for this long, and only this many of them. */
#define REMEMBER_ABSENT (7 * DAY)
#define MAX_ABSENT 16384
/* A file that is passed over is known by its head and by this much of its end. */
#define PASSED_END_SIZE (64 * KIB)

static void count_gap(struct file_set *set, const struct tailed_file *file, uint64_t offset, const char *what) {
    counter_add(&set->sink->counters, COUNTER_GAPS, 1);
    if (log_limit_allows(&set->problems.gap_limit))
        log_warning("input %s: %s %s; any lines after its first %s are lost (a gap)", set->sink->name, file->name, what,
                    number_size_text(offset).text);
}

static enum file_state reading_state(const struct observation *seen) {
    return seen->is_matched ? FILE_FOLLOWED : FILE_ROTATED;
}

static void set_copy_of(struct tailed_file *file, const char *original) {
    char *old = file->copy_of;
    file->copy_of = original ? memory_string(span_of(original)) : NULL;
    free(old);
}

static void start_reading(struct file_set *set, struct observation *seen) {
    struct tailed_file *file = seen->file;
    tailed_file_enter(file, reading_state(seen));
    file_set_renumber(set, file);
    set_copy_of(file, NULL);
    signature_jump(&file->signature, 0);
    file->is_dirty = true;
    if (seen->action == ACTION_READ_FROM_END && file_set_open(set, file) == 0) {
        tail_reader_skip_to_end(set, file);
        content_rest(&file->content);
        file_set_close_if_crowded(set, file);
    }
    if (seen->action != ACTION_READ_IN_DOUBT)
        return;
    counter_add(&set->sink->counters, COUNTER_LOOKALIKES, 1);
    if (log_limit_allows(&set->problems.doubt_limit))
        log_info("input %s: %s begins with the same lines as %s did, but nothing else shows it to be a copy, so it is "
                 "read whole. If it is a copy, those lines are stored twice",
                 set->sink->name, file->path, seen->other->file->name);
}

/* Neither a copy nor an ignored file is read, but each is known by its content from now on. */
static void pass_over(struct file_set *set, struct observation *seen) {
    struct tailed_file *file = seen->file;
    bool is_copy = seen->action == ACTION_PASS_AS_COPY;
    if (seen->action == ACTION_IGNORE_AND_WARN)
        problems_report(&set->problems, file->path, file->failure);
    if (!file->content.is_packed && !file->signature.offset && !file->failure && file_set_open(set, file) == 0) {
        signature_jump(&file->signature, file->known_end - MIN(file->known_end, PASSED_END_SIZE));
        signature_extend(&file->signature, &file->content, file->known_end);
    }
    if (is_copy && !file->copy_of)
        counter_add(&set->sink->counters, COUNTER_COPIES, 1);
    if (is_copy && observation_is_seen(seen->other) &&
        file->signature.tail.offset >= seen->other->file->promised.offset) {
        seen->other->file->promised = file->signature.tail;
        seen->other->file->is_unsaved = true;
    }
    set_copy_of(file, is_copy ? seen->other->file->name : NULL);
    tailed_file_enter(file, is_copy ? FILE_COPY : FILE_IGNORED);
    file_set_close(set, file);
    file->failure = 0;
}

/* The known file takes over the path, the inode and the descriptor of the file that holds its content now. */
static void move(struct file_set *set, struct observation *seen) {
    struct tailed_file *file = seen->file, *place = seen->other->file;
    bool is_copy = !file_info_same_inode(&file->info, &place->info) && strcmp(file->path, place->path) != 0;
    bool is_ignored = tailed_file_is_ignored(file);
    if (!is_ignored && place->known_end < file->known_end && file->state != FILE_GONE && seen->presence != SEEN)
        count_gap(set, file, MAX(place->known_end, file->signature.offset),
                  "was truncated or removed, and its copy is shorter");
    if (is_copy && !is_ignored && seen->other->is_matched && !place->copy_of)
        counter_add(&set->sink->counters, COUNTER_COPIES, 1);
    if (seen->presence == DORMANT || !strcmp(place->path, file->name))
        tailed_file_set_name(file, place->name, place->target);
    if (is_copy && !is_ignored)
        set_copy_of(file, file->name);
    set->needs_scan |= observation_is_seen(seen); /* The file's old inode holds a new generation. */
    file_set_close(set, file);
    SWAP(file->content, place->content);
    tailed_file_set_path(file, place->path);
    file->info = place->info;
    file->birth = place->birth;
    file->known_end = place->known_end;
    file->absent_since = file->suspect_since = file->failure = 0;
    file->last_growth = set->now;
    file->is_unsaved = file->is_dirty = true;
    memset(&file->zeros, 0, sizeof file->zeros);
    file->promised = (struct fingerprint){ 0 };
    seen->presence = SEEN;
    seen->is_matched = seen->other->is_matched;
    if (is_ignored) {
        tailed_file_enter(file, FILE_IGNORED);
    } else if (file->state == FILE_COPY || file->state == FILE_NEW) {
        file->is_dirty = false;
    } else {
        bool is_done = file->content.is_packed && file->signature.offset >= file->known_end;
        tailed_file_enter(file, is_done ? FILE_FINISHED : reading_state(seen));
    }
}

static void mark_absent(struct file_set *set, struct observation *lost) {
    struct tailed_file *file = lost->file;
    uint64_t offset = tailed_file_is_unjudged(file) ? 0 : file->signature.offset;
    if (lost->action == ACTION_COUNT_GAP && lost->presence == LOST_ABANDONED) {
        counter_add(&set->sink->counters, COUNTER_ABANDONED_BYTES, file->known_end - offset);
        count_gap(set, file, offset, "was deleted, and max_pinned does not allow keeping it open");
    } else if (lost->action == ACTION_COUNT_GAP) {
        count_gap(set, file, offset,
                  "was removed or truncated before it was read to its end, and no copy is beside it");
    } else if (lost->action == ACTION_MARK_MISSING) {
        problems_warn(&set->problems, "%s is missing. If it does not come back, any lines after its first %s are lost",
                      file->path, number_size_text(offset).text);
    }
    if (tailed_file_is_unjudged(file)) {
        lost->action = ACTION_DROP;
        return;
    }
    bool may_be_owed = lost->action == ACTION_WAIT || lost->action == ACTION_MARK_MISSING;
    tailed_file_enter(file, tailed_file_is_ignored(file) ? FILE_IGNORED_GONE : may_be_owed ? FILE_MISSING : FILE_GONE);
    file_set_close(set, file);
    if (lost->presence == LOST_OVERWRITTEN)
        file->info.inode = 0;
    if (!file->absent_since)
        file->absent_since = set->wall_time;
    if (file->is_unsaved)
        file_set_save(set, file);
}

/* Brings the state of a file that is there into line with the patterns and with its growth. */
static void keep_up(struct file_set *set, struct observation *seen) {
    struct tailed_file *file = seen->file;
    bool can_grow = !file->content.is_packed && !file->path[rotation_unpacked(file->path).size];
    bool wakes = file->state == FILE_FINISHED && (seen->has_changed || (seen->is_matched && can_grow));
    if (!file->first_seen)
        file->first_seen = file->last_growth = set->now;
    if (file->state == FILE_FOLLOWED && !seen->is_matched)
        file->last_growth = set->now;
    file->is_dirty |= wakes;
    if (tailed_file_is_being_read(file) || wakes)
        tailed_file_enter(file, reading_state(seen));
    else if (!tailed_file_is_unjudged(file))
        file_set_close(set, file);
    file->is_dirty |= file->unfinished && file->is_renamed; /* A successor may want its last pieces. */
    if (!file->id && file->state != FILE_NEARBY)
        file_set_renumber(set, file);
}

static void report(struct file_set *set, const struct observation *seen) {
    const struct tailed_file *file = seen->file;
    if (file->state == FILE_MISSING) {
        problems_note(&set->problems, "%s is missing, and its position is kept", file->path);
    } else if (!observation_is_seen(seen)) {
        return;
    } else if (file->failure && file->failure != -ENODATA && file->state != FILE_IGNORED &&
               seen->action != ACTION_WAIT) {
        /* An archive is named once, and not again each time that rotation renames it. */
        if (file->failure != -EPROTONOSUPPORT || seen->has_changed)
            problems_report(&set->problems, file->path, file->failure);
        problems_note_failure(&set->problems, file->path, file->failure);
    } else if (file->copy_of && (seen->is_matched || file->state == FILE_COPY)) {
        problems_note(&set->problems, "%s is a copy of %s, so its lines are not stored again", file->path,
                      file->copy_of);
    }
}

static void judge_in_order(struct file_set *set, struct evidence *evidence) {
    VECTOR(struct observation *) starting = { 0 };
    VECTOR_EACH (seen, &evidence->files) {
        if (seen->action >= ACTION_READ && seen->action <= ACTION_READ_FROM_END)
            VECTOR_PUSH(&starting, seen);
        else if (seen->action >= ACTION_PASS_AS_COPY && seen->action <= ACTION_IGNORE_AND_WARN)
            pass_over(set, seen);
    }
    VECTOR_SORT(&starting, observation_order);
    VECTOR_EACH (seen, &starting)
        start_reading(set, *seen);
    VECTOR_FREE(&starting);
}

/* Returns whether any judgement has been put off. */
static bool carry_out(struct file_set *set, struct evidence *evidence) {
    bool is_pending = false;
    uint64_t matched = 0, missing = 0;
    judge_in_order(set, evidence);
    VECTOR_EACH (seen, &evidence->files) {
        if (seen->action == ACTION_MOVE)
            move(set, seen);
        else if (observation_is_sought(seen) && seen->action != ACTION_DROP)
            mark_absent(set, seen);
    }
    set->present.count = set->dormant.count = 0;
    size_t absent = 0;
    tailed_file_list just_lost = { 0 };
    VECTOR_EACH (seen, &evidence->files) {
        if (seen->action == ACTION_DROP) {
            file_set_drop(set, seen->file);
            continue;
        }
        if (observation_is_seen(seen)) {
            keep_up(set, seen);
            VECTOR_PUSH(&set->present, seen->file);
        } else if (seen->presence == LOST_EARLIER) {
            set->absent.items[absent++] = seen->file;
        } else {
            VECTOR_PUSH(seen->presence == DORMANT ? &set->dormant : &just_lost, seen->file);
        }
        if (seen->presence != DORMANT)
            report(set, seen);
        is_pending |= seen->action == ACTION_WAIT || seen->presence == SEEN_SUSPECT;
        matched += seen->is_matched && observation_is_seen(seen);
        missing += seen->presence != DORMANT && seen->file->state == FILE_MISSING;
    }
    set->absent.count = absent;
    VECTOR_EACH (file, &just_lost)
        VECTOR_PUSH(&set->absent, *file);
    VECTOR_FREE(&just_lost);
    tailed_file_list_sort(&set->present);
    file_set_index(set);
    counter_set(&set->sink->counters, COUNTER_FILES, matched);
    counter_set(&set->sink->counters, COUNTER_MISSING_FILES, missing);
    return is_pending;
}

static void forget_long_absent(struct file_set *set) {
    size_t count = 0;
    for (; count < set->absent.count; count++) {
        struct tailed_file *file = set->absent.items[count];
        ASSERT(tailed_file_is_absent(file));
        if (set->absent.count - count <= MAX_ABSENT && set->wall_time - file->absent_since < REMEMBER_ABSENT)
            break;
        if (file->state == FILE_MISSING)
            count_gap(set, file, file->signature.offset, "has not come back, and its position is forgotten");
        file_set_drop(set, file);
    }
    if (count)
        VECTOR_REMOVE(&set->absent, 0, count);
}

static bool has_gone(const char *path) {
    return access(path, F_OK) < 0 && errno == ENOENT;
}

/* Stores the patterns, and forgets the files that they leave out and of which nothing is left. */
static void end_first_scan(struct survey *survey) {
    struct file_set *set = survey->set;
    const struct tail_coverage *now = &survey->coverage, *earlier = &survey->earlier_coverage;
    size_t kept = 0;
    VECTOR_EACH (file, &set->dormant) {
        if (has_gone((*file)->name) && has_gone((*file)->path))
            file_set_drop(set, *file);
        else
            set->dormant.items[kept++] = *file;
    }
    set->dormant.count = kept;
    if (earlier->knows_history && string_list_equal(&now->paths, &earlier->paths) &&
        string_list_equal(&now->exclude, &earlier->exclude))
        return;
    position_save_coverage(now, span_of(set->sink->name), set->batch);
    set->batch->needs_checkpoint = true;
}

bool scan_run(struct survey *survey, string_list *watched) {
    struct file_set *set = survey->set;
    struct evidence evidence = { set->config, set->now, set->wall_time, .files = { 0 } };
    set->needs_scan = false;
    survey_walk(survey, watched);
    observe_files(survey, &evidence);
    pairing_propose(&evidence);
    compare_files(set, &evidence);
    decide_actions(&evidence);
    bool is_pending = carry_out(set, &evidence);
    forget_long_absent(set);
    if (survey->is_first)
        end_first_scan(survey);
    survey_end(survey);
    VECTOR_FREE(&evidence.files);
    VECTOR_FREE(&evidence.pairs);
    return is_pending;
}

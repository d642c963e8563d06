#include "inputs/journal/file_set.h"

#include <fcntl.h>
#include <inttypes.h>

#include "core/base/assert.h"
#include "core/base/file.h"
#include "core/base/log.h"
#include "inputs/journal/copies.h"
#include "inputs/journal/sequence.h"
#include "inputs/journal/start.h"

#define SCAN_INTERVAL (2 * SECOND)
/* The position of a file that has gone is kept in case the file returns, or its entries do in a copy. */
#define MAX_GONE_FILES 256

/* What follows the input's name and a slash in the keys of its positions. A file's key has its ID before this. */
#define KEY_OF_FILE ".journal"
#define KEY_OF_START "journal"
#define KEY_OF_OLD_CURSOR "cursor"

static bool is_present(const struct journal_file *file) {
    return file->state == JOURNAL_BEHIND || file->state == JOURNAL_CAUGHT_UP;
}

static void count_gap(struct journal_file_set *set, const char *before, const char *path, const char *after) {
    counter_add(&set->sink->counters, COUNTER_GAPS, 1);
    log_warning("input %s: %s%s%s (a gap)", set->sink->name, before, path, after);
}

static int by_inode(const void *a, const void *b) {
    return COMPARE((*(struct journal_file *const *)a)->position.inode,
                   (*(struct journal_file *const *)b)->position.inode);
}

/* A complete file is not opened again unless it has been touched. `sorted` is in the order of inodes. */
static struct journal_file *find_untouched(const journal_file_list *sorted, const struct journal_path *found) {
    const struct journal_file wanted = { .position.inode = found->info.st_ino }, *key = &wanted;
    struct journal_file **hit =
        sorted->count ? bsearch(&key, sorted->items, sorted->count, sizeof(void *), by_inode) : NULL;
    bool is_untouched = hit && !strcmp((*hit)->position.path, found->path) &&
                        (*hit)->info.st_ctim.tv_sec == found->info.st_ctim.tv_sec &&
                        (*hit)->info.st_ctim.tv_nsec == found->info.st_ctim.tv_nsec;
    return is_untouched ? *hit : NULL;
}

static struct journal_file *find_or_add(struct journal_file_set *set, struct journal_id id) {
    VECTOR_EACH (file, &set->files)
        if (journal_id_equal((*file)->id, id))
            return *file;
    VECTOR_PUSH(&set->files, journal_file_new(id, (struct journal_position){ .path = memory_string(SPAN("")) }));
    return *VECTOR_LAST(&set->files);
}

static const struct journal_path *find_path(const struct journal_file_set *set, const struct journal_file *file) {
    VECTOR_EACH (found, &set->listing.paths)
        if (found->info.st_ino == file->position.inode && !strcmp(found->path, file->position.path))
            return found;
    return NULL;
}

static int identify(struct journal_file_set *set, const struct journal_path *found) {
    SCOPED_FD int fd = open(found->path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    struct journal_header header;
    struct stat info;
    if (fd < 0 || fstat(fd, &info) < 0)
        return -errno;
    int status = journal_header_read(fd, &header);
    if (status < 0)
        return status;
    struct journal_file *file = find_or_add(set, header.file);
    bool has_moved = strcmp(file->position.path, found->path) != 0;
    /* Of two copies of one file, the longer is read. */
    if (has_moved && is_present(file) && header.entries <= file->header.entries && find_path(set, file))
        return 0;
    journal_file_observe(file, &info, &header);
    file->is_listed = true;
    if (has_moved) {
        free(file->position.path);
        file->position.path = memory_string(span_of(found->path));
        file->state = file->position.is_complete ? file->state : JOURNAL_BEHIND;
        file->is_unsaved = set->needs_checkpoint = true;
    }
    return 0;
}

/* Returns whether a file that was expected is not among those found. */
static bool list_files(struct journal_file_set *set) {
    journal_file_list complete = { 0 };
    VECTOR_EACH (file, &set->files)
        if (is_present(*file) && (*file)->position.is_complete)
            VECTOR_PUSH(&complete, *file);
    VECTOR_SORT(&complete, by_inode);
    journal_listing_update(&set->listing);
    VECTOR_EACH (found, &set->listing.paths) {
        struct journal_file *untouched = found->status == 0 ? find_untouched(&complete, found) : NULL;
        if (untouched)
            untouched->is_listed = true;
        else if (found->status == 0)
            found->status = identify(set, found);
        if (found->status < 0 && found->status != -ENOENT)
            journal_troubles_note(&set->troubles, found->path, found->status, found->info.st_mtime);
    }
    VECTOR_FREE(&complete);
    VECTOR_EACH (file, &set->files)
        if (!(*file)->is_listed && (*file)->state != JOURNAL_GONE)
            return true;
    return false;
}

static void retire(struct journal_file_set *set, struct journal_file *file) {
    ASSERT(file->state != JOURNAL_GONE);
    journal_file_close(file);
    VECTOR_FREE(&file->overlaps);
    file->state = JOURNAL_GONE;
    file->position.gone_order = ++set->gone_order;
    file->is_unsaved = set->needs_checkpoint = true;
}

/* Retires a deleted file of which nothing more can be read, and counts a gap if entries may be lost. */
static void retire_deleted(struct journal_file_set *set, struct journal_file *file) {
    bool is_in_doubt = !file->position.is_complete && !journal_has_direct_successor(&set->files, file) &&
                       !journal_is_continued_in_copy(&set->files, file);
    if (is_in_doubt && journal_was_superseded(&set->files, file))
        log_info(
            "input %s: the journal file %s went away; when last seen, it had been read to its end and its boot had "
            "gone on in another file",
            set->sink->name, file->position.path);
    else if (is_in_doubt)
        count_gap(set, "the journal file ", *file->position.path ? file->position.path : "that was read last",
                  " went away before it was known to be read to its end, so entries may be lost");
    retire(set, file);
}

/* Whether the file may be there still, in a place that cannot be read, or where nothing has been mounted yet. */
static bool is_out_of_reach(const struct journal_file_set *set, const struct journal_file *file) {
    VECTOR_EACH (found, &set->listing.paths)
        if (found->status < 0 &&
            (found->info.st_ino ? found->info.st_ino == file->position.inode && found->status != -EBADMSG
                                : span_starts_with(span_of(file->position.path), span_of(found->path))))
            return true;
    return !set->listing.paths.count;
}

static void handle_missing(struct journal_file_set *set, struct journal_file *file) {
    if (file->journal && journal_file_refresh(file)) {
        file->state = JOURNAL_BEHIND; /* An open file can still be read to its end. */
    } else if (is_out_of_reach(set, file)) {
        journal_file_close(file);
        file->state = JOURNAL_UNSEEN;
    } else if (!find_path(set, file) && journal_file_is_in_place(file)) {
        retire(set, file); /* The configuration no longer names its directory. */
    } else {
        retire_deleted(set, file);
    }
}

static char *key_of(const struct journal_file_set *set, const struct journal_file *file) {
    return memory_format("%s/%s" KEY_OF_FILE, set->sink->name, journal_id_text(file->id).text);
}

static void forget_oldest_gone(struct journal_file_set *set) {
    for (size_t i = set->files.count; i--;) {
        struct journal_file *file = set->files.items[i];
        if (file->state != JOURNAL_GONE || set->gone_order - file->position.gone_order < MAX_GONE_FILES)
            continue;
        VECTOR_PUSH(&set->forgotten, key_of(set, file));
        journal_file_free(file);
        VECTOR_REMOVE(&set->files, i, 1);
    }
}

/* Returns whether any of the files could not be reached. */
static bool refresh_growing(struct journal_file_set *set) {
    bool has_missed = false;
    VECTOR_EACH (file, &set->files)
        if ((*file)->is_listed && !(*file)->position.is_complete)
            has_missed |= !journal_file_refresh(*file);
    return has_missed;
}

/* A position gets its head here, so each file is checked once: when it is first seen with an entry. */
static void check_new_files(struct journal_file_set *set, bool is_gap_known) {
    VECTOR_EACH (file, &set->files) {
        if ((*file)->position.head || !(*file)->header.head)
            continue;
        /* The file before it may have got its last entries after its header was read. */
        if (!is_gap_known && journal_follows_unseen_file(&set->files, *file))
            refresh_growing(set);
        if (!is_gap_known && journal_follows_unseen_file(&set->files, *file))
            count_gap(set, "the entries just before ", (*file)->position.path, " were deleted before they were read");
        (*file)->position.head = (*file)->header.head;
        (*file)->is_unsaved = true;
    }
}

static void report_polling(struct journal_file_set *set) {
    int status = set->listing.watch_status;
    if (status < 0 && !set->has_reported_polling)
        log_warning("input %s: inotify cannot watch the journal (%s), so it is read every %d s; to have entries at "
                    "once, raise fs.inotify.max_user_watches and max_user_instances",
                    set->sink->name, status == -ENOSPC ? "no watches are left" : strerror(-status),
                    (int)(SCAN_INTERVAL / SECOND));
    set->has_reported_polling |= status < 0;
}

/* Returns how many of the files that the last scan listed have gone. */
static size_t find_files(struct journal_file_set *set) {
    journal_file_list before = { 0 };
    journal_troubles_next_scan(&set->troubles);
    VECTOR_EACH (file, &set->files) {
        if ((*file)->is_listed)
            VECTOR_PUSH(&before, *file);
        (*file)->is_listed = false;
    }
    if (list_files(set))
        list_files(set); /* A file that is renamed while its directory is read may be missed once. */
    size_t missing = 0;
    VECTOR_EACH (file, &before)
        missing += !(*file)->is_listed;
    VECTOR_FREE(&before);
    report_polling(set);
    set->next_scan = clock_steady() + SCAN_INTERVAL;
    return missing;
}

/*
 * Lists the files, and accounts for those that went. `deletions` is how many inotify saw deleted since the last scan.
 */
static void scan(struct journal_file_set *set, size_t deletions) {
    struct counters *counters = &set->sink->counters;
    uint64_t gaps = counter_get(counters, COUNTER_GAPS);
    size_t missing = find_files(set), explained = missing + set->unheard_deletions;
    VECTOR_EACH (file, &set->files)
        if (!(*file)->is_listed && (*file)->state != JOURNAL_GONE)
            handle_missing(set, *file);
    check_new_files(set, counter_get(counters, COUNTER_GAPS) != gaps);
    if (deletions > explained && counter_get(counters, COUNTER_GAPS) == gaps)
        count_gap(set, "a journal file was deleted before it could be opened", "", ", so entries may be lost");
    set->unheard_deletions = MIN(missing, explained - MIN(explained, deletions));
    forget_oldest_gone(set);
}

/* Whether only the wall clock says that entries of this file, which changed after the cursor's time, have been read. */
static bool was_passed_by_time(const struct journal_file *file, const struct journal_position *cursor) {
    const struct journal_position *position = &file->position;
    return position->last.seqnum && !journal_id_equal(position->sequence, cursor->sequence) &&
           !journal_id_equal(position->last.boot, cursor->last.boot) &&
           file->info.st_mtime > (time_t)(cursor->last.realtime / (SECOND / MICROSECOND));
}

/*
 * Gives the files their first positions. `old_cursor` is what version 0.1 stored, if anything. That version read no
 * namespaces.
 */
static void start(struct journal_file_set *set, struct span old_cursor) {
    struct journal_position old = { .count = JOURNAL_COUNT_UNKNOWN };
    bool has_cursor = journal_cursor_parse(old_cursor, &old.sequence, &old.last);
    find_files(set);
    VECTOR_EACH (file, &set->files) {
        const struct journal_path *found = old_cursor.size ? find_path(set, *file) : NULL;
        bool is_new = !old_cursor.size || (found && found->is_namespaced);
        if (is_new && set->listing.config->starts_at_end)
            journal_start_at_end(*file);
        else if (!is_new && has_cursor)
            journal_start_at_cursor(*file, old.sequence, &old.last);
        if (!is_new && has_cursor && was_passed_by_time(*file, &old))
            log_warning(
                "input %s: the entries of %s that are older than the cursor of version 0.1 count as read; if any "
                "arrived late or from a clock that was behind, that version skipped them and they are not stored",
                set->sink->name, (*file)->position.path);
    }
    check_new_files(set, true);
    /* The cursor waits for the journal if that is out of reach, as before a late mount. */
    set->owes_start = !has_cursor || set->files.count;
    if (!set->owes_start) {
        set->old_cursor = memory_string(old_cursor);
        return;
    }
    if (old_cursor.size)
        VECTOR_PUSH(&set->forgotten, memory_format("%s/" KEY_OF_OLD_CURSOR, set->sink->name));
    struct journal_file last_read = { .position = old };
    last_read.position.path = "";
    if (has_cursor && !journal_has_direct_successor(&set->files, &last_read) &&
        !journal_is_continued_in_copy(&set->files, &last_read))
        count_gap(set, "the journal no longer has the last entry that was read", "", ", so some after it may be lost");
}

void journal_file_set_update(struct journal_file_set *set) {
    struct journal_changes changes = journal_listing_take_changes(&set->listing);
    SCOPED_MEMORY char *old_cursor = NULL;
    SWAP(old_cursor, set->old_cursor);
    if (old_cursor)
        start(set, span_of(old_cursor));
    else if (changes.has_new_names || clock_steady() >= set->next_scan || (changes.has_writes && refresh_growing(set)))
        scan(set, changes.deletions);
    else if (changes.has_writes)
        check_new_files(set, false);
}

void journal_file_set_reached_end(struct journal_file_set *set, struct journal_file *file) {
    ASSERT(file->state == JOURNAL_BEHIND);
    struct journal_position *position = &file->position;
    file->state = JOURNAL_CAUGHT_UP;
    if (position->count == JOURNAL_COUNT_UNKNOWN) {
        /* A count that is too high can only hide damage, so the header may be newer than the last entry read. */
        struct journal_header header;
        position->count = journal_header_read(file->fd, &header) == 0 ? header.entries : file->header.entries;
        file->is_unsaved = true;
    }
    /* libsystemd passes over damage without a word, and cannot follow the growth of a deleted file. */
    bool is_short = position->count < file->header.entries;
    if (!file->is_listed) {
        position->is_complete = !is_short;
        retire_deleted(set, file);
        return;
    }
    if (is_short) {
        journal_file_close(file);
        if (!journal_file_is_in_place(file)) {
            set->next_scan = 0;
            return;
        }
        SCOPED_MEMORY char *loss = memory_format(" is damaged: %" PRIu64 " of its entries cannot be read",
                                                 file->header.entries - position->count);
        count_gap(set, "the journal file ", position->path, loss);
        position->count = file->header.entries;
        file->is_unsaved = set->needs_checkpoint = true;
    }
    if (journal_file_is_finished(file)) {
        journal_file_close(file);
        VECTOR_FREE(&file->overlaps);
        position->is_complete = file->is_unsaved = set->needs_checkpoint = true;
    }
}

void journal_file_set_failed_to_open(struct journal_file_set *set, struct journal_file *file, int status) {
    ASSERT(file->state == JOURNAL_BEHIND);
    file->state = JOURNAL_UNSEEN; /* The next scan makes it BEHIND again. */
    if (status == -ESTALE)
        set->next_scan = 0;
    else
        journal_troubles_note(&set->troubles, file->position.path, status, file->info.st_mtime);
}

void journal_file_set_save(struct journal_file_set *set, struct batch *batch) {
    SCOPED_BUFFER struct buffer state = { 0 };
    VECTOR_EACH (key, &set->forgotten)
        batch_add_position(batch, span_of(*key), SPAN(""));
    string_list_free(&set->forgotten);
    if (set->owes_start) {
        SCOPED_MEMORY char *key = memory_format("%s/" KEY_OF_START, set->sink->name);
        batch_add_position(batch, span_of(key), SPAN("begun"));
    }
    VECTOR_EACH (file, &set->files) {
        if (!(*file)->is_unsaved)
            continue;
        SCOPED_MEMORY char *key = key_of(set, *file);
        state.size = 0;
        journal_position_encode(&(*file)->position, &state);
        batch_add_position(batch, span_of(key), buffer_span(&state));
        (*file)->is_unsaved = false;
    }
    batch->needs_checkpoint = set->owes_start || (set->needs_checkpoint && !batch->records.count);
    set->needs_checkpoint = set->owes_start = false;
}

void journal_file_set_init(struct journal_file_set *set, const struct journal_config *config, struct batch_sink *sink,
                           const struct batch *stored) {
    *set = (struct journal_file_set){ .sink = sink, .troubles.sink = sink };
    journal_listing_init(&set->listing, config);
    struct span old_cursor = SPAN("");
    bool has_begun = false;
    VECTOR_EACH (stored_position, &stored->positions) {
        struct span name = span_skip(stored_position->key, strlen(sink->name) + 1);
        struct journal_position position;
        struct journal_id id;
        has_begun |= span_equal(name, SPAN(KEY_OF_START));
        if (span_equal(name, SPAN(KEY_OF_OLD_CURSOR)))
            old_cursor = stored_position->state;
        if (span_ends_with(name, SPAN(KEY_OF_FILE)) && journal_id_parse(span_until(name, '.'), &id) &&
            journal_position_decode(stored_position->state, &position)) {
            VECTOR_PUSH(&set->files, journal_file_new(id, position));
            set->gone_order = MAX(set->gone_order, position.gone_order);
        }
    }
    if (has_begun)
        scan(set, 0);
    else
        start(set, old_cursor);
}

void journal_file_set_free(struct journal_file_set *set) {
    VECTOR_EACH (file, &set->files)
        journal_file_free(*file);
    VECTOR_FREE(&set->files);
    string_list_free(&set->forgotten);
    free(set->old_cursor);
    journal_troubles_free(&set->troubles);
    journal_listing_free(&set->listing);
}

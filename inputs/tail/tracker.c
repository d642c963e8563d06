/* The set of files: adding, opening, closing and forgetting them, and the order of work in a turn. */
#include "core/file.h"
#include "core/number.h"
#include "inputs/tail/path_glob.h"
#include "inputs/tail/tracker_private.h"

/* A file that is gone is remembered this long, in case it turns up compressed; one that was rotated away, longer. */
#define REMEMBER_LOST (10 * MINUTE)
#define REMEMBER_DRAINED HOUR
#define DETACHED_POLL (250 * MILLISECOND)
#define MAX_REPORTED 1000
#define ALWAYS_REPORTED 10

struct tracker *tracker_new(struct batch_sink *sink) {
    struct tracker *tracker = memory_zeroed(sizeof *tracker);
    tracker->sink = sink;
    tracker->data_dir = file_absolute_path(sink->data_dir);
    return tracker;
}

static void drop_settings(struct tracker *tracker) {
    string_list_free(&tracker->patterns);
    if (tracker->lines)
        line_reader_free(tracker->lines);
    free(tracker->key_prefix);
}

void tracker_configure(struct tracker *tracker, const struct tail_config *config) {
    drop_settings(tracker);
    tracker->config = config;
    tracker->key_prefix = memory_format("%s/", tracker->sink->name);
    tracker->lines = line_reader_new(&config->lines, tracker->sink->max_record_size, &tracker->sink->counters);
    VECTOR_EACH (pattern, &config->paths)
        VECTOR_PUSH(&tracker->patterns, file_absolute_path(*pattern));
    tracker->has_new_settings = true;
    tracker_resume(tracker);
}

void tracker_free(struct tracker *tracker) {
    tailed_file_list_free(&tracker->files);
    tailed_file_list_free(&tracker->dormant);
    VECTOR_FREE(&tracker->by_inode);
    intern_free(&tracker->inodes);
    intern_free(&tracker->reported);
    drop_settings(tracker);
    string_list_free(&tracker->earlier_patterns);
    free(tracker->data_dir);
    free(tracker);
}

struct tailed_file *tracker_add(struct tracker *tracker, const char *name, const char *path, const struct stat *facts) {
    struct tailed_file *file = tailed_file_new(++tracker->last_id, name, path, facts);
    VECTOR_PUSH(&tracker->files, file);
    tracker_index(tracker, file);
    return file;
}

void tracker_report(struct tracker *tracker, const char *path, int status) {
    if (intern_find(&tracker->reported, span_of(path)) != INTERN_MISSING)
        return;
    counter_add(&tracker->sink->counters, COUNTER_READ_ERRORS, 1);
    if (intern_count(&tracker->reported) < MAX_REPORTED)
        intern_add(&tracker->reported, span_of(path));
    if (intern_count(&tracker->reported) > ALWAYS_REPORTED && !log_limit_allows(&tracker->report_limit))
        return;
    SCOPED_MEMORY char *why = path_glob_explain(path, status);
    log_warning("input %s: cannot read %s: %s; it is tried again", tracker->sink->name, path,
                status == -EBADMSG ? "its compression is unfinished or damaged" : why);
}

void tracker_count_gap(struct tracker *tracker, const struct tailed_file *file, const char *what) {
    counter_add(&tracker->sink->counters, COUNTER_GAPS, 1);
    if (log_limit_allows(&tracker->gap_limit))
        log_warning("input %s: %s %s; any lines after its first %s are lost (a gap)", tracker->sink->name, file->name,
                    what, number_size_text(file->offset).text);
}

void tracker_close(struct tracker *tracker, struct tailed_file *file) {
    tracker->open_files -= file->content.fd >= 0;
    content_close(&file->content);
}

void tracker_lose(struct tracker *tracker, struct tailed_file *file) {
    tracker_close(tracker, file);
    tracker->lost_files++;
    tracker->needs_scan = true;
    file->is_lost = true;
    file->is_dirty = file->is_matched = false;
    file->lost_since = clock_steady();
    file->short_since = 0;
}

int tracker_open(struct tracker *tracker, struct tailed_file *file) {
    struct stat facts;
    if (file->content.fd >= 0)
        return 0;
    int status = content_open(&file->content, file->path, &facts);
    tracker->open_files += status == 0;
    if (status == 0 &&
        (status = tailed_file_is_at(file, &facts) ? fingerprint_check(&file->head, &file->content) : 0) > 0) {
        file->has_failed = false;
        return 0;
    }
    if (status == 0 || status == -ENOENT || status == -ENOTDIR) {
        tracker_lose(tracker, file);
        return -ENOENT;
    }
    tracker_close(tracker, file);
    tracker_report(tracker, file->path, status);
    file->has_failed = true;
    file->is_dirty = false;
    return status;
}

static void note_changes(struct tracker *tracker, const string_list *paths) {
    VECTOR_EACH (path, paths) {
        struct stat facts;
        struct tailed_file *file = stat(*path, &facts) == 0 ? tracker_find(tracker, &facts) : NULL;
        if (!file)
            continue;
        tailed_file_observe(file, &facts);
        file->is_dirty |= file->role == TAILED_READ && !file->is_drained;
        tracker->needs_scan |= file->is_dirty && file->role != TAILED_READ;
    }
}

/* A file that left the patterns gets no events, yet its writer may go on for a while. */
static bool is_detached(const struct tailed_file *file) {
    return !file->is_matched && !file->is_lost && !file->is_drained && file->role == TAILED_READ && !file->has_failed;
}

static void wake_due_files(struct tracker *tracker) {
    int64_t now = clock_steady();
    VECTOR_EACH (entry, &tracker->files)
        if (!(*entry)->is_lost &&
            (is_detached(*entry) || (*entry)->short_since || tracker_flush_time(tracker, *entry) <= now))
            (*entry)->is_dirty = true;
}

/* While nothing can be stored, deleted files that are held open keep their space on the disk. */
static void limit_pinned(struct tracker *tracker) {
    uint64_t pinned = 0;
    for (size_t i = tracker->files.count; i--;) {
        struct tailed_file *file = tracker->files.items[i];
        struct stat facts;
        if (!is_detached(file) || fstat(file->content.fd, &facts) < 0 || facts.st_nlink ||
            (uint64_t)facts.st_size <= file->offset)
            continue;
        if (pinned + (uint64_t)facts.st_size <= tracker->config->max_pinned) {
            pinned += (uint64_t)facts.st_size;
            continue;
        }
        counter_add(&tracker->sink->counters, COUNTER_ABANDONED_BYTES, (uint64_t)facts.st_size - file->offset);
        tracker_count_gap(tracker, file, "was deleted, and max_pinned does not allow keeping it open");
        tracker_lose(tracker, file);
        file->was_searched_for = true;
    }
    counter_set(&tracker->sink->counters, COUNTER_PINNED_BYTES, pinned);
}

static bool is_done_with(const struct tailed_file *file, int64_t now) {
    if (file->role != TAILED_READ)
        return file->is_lost && now >= file->search_until;
    if (file->is_lost)
        return file->was_searched_for && now - file->lost_since > REMEMBER_LOST;
    return file->is_drained && !file->is_matched && now - file->last_growth > REMEMBER_DRAINED;
}

static void save_and_forget(struct tracker *tracker, struct tail_turn *turn) {
    struct span prefix = span_of(tracker->key_prefix);
    int64_t now = clock_steady();
    size_t kept = 0, count = tracker->files.count;
    turn->next_turn = TIME_NEVER;
    tracker->lost_files = 0;
    VECTOR_EACH (entry, &tracker->files) {
        struct tailed_file *file = *entry;
        if (is_done_with(file, now)) {
            tracker_close(tracker, file);
            tailed_file_forget(file, prefix, tracker->batch);
            tailed_file_free(file);
            continue;
        }
        tracker->files.items[kept++] = file;
        tracker->lost_files += file->is_lost;
        if (file->is_unsaved)
            tailed_file_save(file, prefix, tracker->batch);
        turn->has_backlog |= file->is_dirty && file->role == TAILED_READ;
        if (!file->is_lost && !file->is_dirty)
            turn->next_turn =
                MIN(turn->next_turn,
                    is_detached(file) || file->short_since ? now + DETACHED_POLL : tracker_flush_time(tracker, file));
    }
    tracker->files.count = kept;
    if (kept < count)
        tracker_index_all(tracker);
}

void tracker_take_turn(struct tracker *tracker, struct tail_turn *turn) {
    struct batch *batch = tracker->batch = batch_new();
    note_changes(tracker, &turn->changed);
    if ((turn->has_scanned = turn->scans || tracker->needs_scan)) {
        tracker_scan(tracker, &turn->directories);
        limit_pinned(tracker);
    }
    wake_due_files(tracker);
    if (turn->may_read)
        tracker_read(tracker);
    save_and_forget(tracker, turn);
    if (tracker->needs_scan)
        turn->next_turn = 0;
    if (batch->records.count || batch->positions.count)
        turn->batch = batch;
    else
        batch_free(batch);
}

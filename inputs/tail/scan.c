/* A scan: which files the patterns lead to now, and which known file each of them is. */
#include "inputs/tail/ownership.h"
#include "inputs/tail/path_glob.h"
#include "inputs/tail/tracker_private.h"

struct scan {
    struct tracker *tracker;
    sighting_list matches;
    string_list *directories;
};

static struct span inode_key(dev_t device, ino_t inode, uint64_t key[2]) {
    key[0] = device;
    key[1] = inode;
    return (struct span){ (const char *)key, 2 * sizeof *key };
}

void tracker_index(struct tracker *tracker, struct tailed_file *file) {
    uint64_t key[2];
    uint32_t id = intern_add(&tracker->inodes, inode_key(file->device, file->inode, key));
    VECTOR_RESIZE(&tracker->by_inode, intern_count(&tracker->inodes));
    tracker->by_inode.items[id] = file;
}

void tracker_index_all(struct tracker *tracker) {
    intern_reset(&tracker->inodes, tracker->files.count);
    tracker->by_inode.count = tracker->lost_files = 0;
    VECTOR_EACH (file, &tracker->files) {
        if ((*file)->is_lost)
            tracker->lost_files++;
        else
            tracker_index(tracker, *file);
    }
}

struct tailed_file *tracker_find(const struct tracker *tracker, const struct stat *facts) {
    uint64_t key[2];
    uint32_t id = intern_find(&tracker->inodes, inode_key(facts->st_dev, facts->st_ino, key));
    struct tailed_file *file = id == INTERN_MISSING ? NULL : tracker->by_inode.items[id];
    return file && !file->is_lost && tailed_file_is_at(file, facts) ? file : NULL;
}

/* At the same age, "app.log.2" is older than "app.log.1", which is older than "app.log". */
static int by_age(const void *left, const void *right) {
    const struct sighting *a = left, *b = right;
    int order = COMPARE(modified_time(&a->facts), modified_time(&b->facts));
    if (order)
        return order;
    SCOPED_MEMORY char *a_family = memory_string(rotation_family(span_of(a->path))),
                       *b_family = memory_string(rotation_family(span_of(b->path)));
    return (order = strcmp(a_family, b_family)) ? order : strverscmp(b->path, a->path);
}

void sighting_list_sort_by_age(sighting_list *list) {
    VECTOR_SORT(list, by_age);
}

void sighting_list_free(sighting_list *list) {
    VECTOR_EACH (sighting, list)
        free(sighting->path);
    VECTOR_FREE(list);
}

static bool is_own_file(const struct tracker *tracker, const char *path) {
    static const char *const own[] = { "/stores/", "/outputs/", "/index.sqlite", "/checkpoint", "/lock" };
    size_t size = strlen(tracker->data_dir);
    for (size_t i = 0; i < COUNT_OF(own) && !strncmp(path, tracker->data_dir, size); i++)
        if (span_starts_with(span_of(path + size), span_of(own[i])) && !span_ends_with(span_of(path), SPAN(".log")))
            return true;
    return false;
}

bool tracker_excludes(const struct tracker *tracker, const char *path) {
    return tail_excludes(tracker->config, path) || is_own_file(tracker, path);
}

static void on_file(void *context, const char *path, const struct stat *facts) {
    struct scan *scan = context;
    if (tracker_excludes(scan->tracker, path))
        return;
    VECTOR_PUSH(&scan->matches, (struct sighting){ .path = memory_string(span_of(path)), .facts = *facts });
    /* Writes to a link's target are reported in the target's directory. */
    struct stat link;
    SCOPED_MEMORY char *target = lstat(path, &link) == 0 && S_ISLNK(link.st_mode) ? realpath(path, NULL) : NULL;
    if (target)
        VECTOR_PUSH(scan->directories, memory_string(span_between(target, MAX(strrchr(target, '/'), target + 1))));
}

static void on_directory(void *context, const char *path) {
    VECTOR_PUSH(((struct scan *)context)->directories, memory_string(span_of(path)));
}

static void on_failure(void *context, const char *path, const char *unseen, int status) {
    struct tracker *tracker = ((struct scan *)context)->tracker;
    if (!tracker_excludes(tracker, unseen))
        tracker_report(tracker, path, status);
}

static void sort_and_thin(string_list *list) {
    size_t kept = 0;
    VECTOR_SORT(list, string_list_order);
    VECTOR_EACH (text, list) {
        if (kept && !strcmp(*text, list->items[kept - 1]))
            free(*text);
        else
            list->items[kept++] = *text;
    }
    list->count = kept;
}

static void recognise(struct tailed_file *file, const struct sighting *match) {
    struct stat facts;
    /* Where a link and its target both match, the file keeps the path that it has. */
    if (strcmp(file->path, match->path) != 0 && (stat(file->path, &facts) < 0 || !tailed_file_is_at(file, &facts)))
        tailed_file_move(file, match->path, &match->facts);
    tailed_file_observe(file, &match->facts);
    file->is_matched = true;
    file->is_dirty |= file->has_failed;
}

/* Finds out now, before new files are judged, whether a file that has changed or left the patterns is still itself. */
static void confirm(struct tracker *tracker, struct tailed_file *file) {
    struct stat facts;
    if (!file->is_matched && file->content.fd < 0) {
        if (file->role == TAILED_NEW || stat(file->path, &facts) < 0 || !tailed_file_is_at(file, &facts)) {
            tracker_lose(tracker, file);
            return;
        }
        tailed_file_observe(file, &facts);
    }
    /* A copy that has changed is judged afresh, and so is an empty file: it may have been filled and rotated. */
    if (file->role != TAILED_READ && file->is_dirty && !file->has_failed)
        tracker_lose(tracker, file);
    else if (file->role == TAILED_READ && file->is_dirty && tracker_open(tracker, file) == 0)
        tracker_verify(tracker, file);
    if (tracker->open_files > tracker->sink->max_open_files && file->is_matched)
        tracker_close(tracker, file);
}

static bool is_skipped_at_first(const struct tracker *tracker, const struct tailed_file *file) {
    const struct tail_config *config = tracker->config;
    if (!tracker->has_new_settings || string_list_equal(&tracker->patterns, &tracker->earlier_patterns))
        return false;
    VECTOR_EACH (pattern, &tracker->earlier_patterns)
        if (path_glob_matches(*pattern, file->name))
            return false;
    return (config->start == START_END ||
            (config->ignore_older && file->modified < clock_wall() - config->ignore_older)) &&
           !tracker_is_successor(tracker, file);
}

static void identify_new_files(struct tracker *tracker, bool those_matched) {
    for (size_t i = 0; i < tracker->files.count; i++) {
        struct tailed_file *file = tracker->files.items[i];
        if (file->role != TAILED_NEW || !file->is_dirty || file->is_lost || file->is_matched != those_matched)
            continue;
        tracker_identify(tracker, file);
        if (file->role == TAILED_READ && is_skipped_at_first(tracker, file))
            tracker_skip_to_end(tracker, file);
        if (file->is_matched && (file->role != TAILED_READ || tracker->open_files > tracker->sink->max_open_files))
            tracker_close(tracker, file);
    }
}

static void add_new_files(struct tracker *tracker, sighting_list *matches) {
    sighting_list_sort_by_age(matches);
    VECTOR_EACH (match, matches) {
        struct tailed_file *file = tracker_find(tracker, &match->facts);
        file = file ? file : tracker_wake(tracker, match);
        (file ? file : tracker_add(tracker, match->path, match->path, &match->facts))->is_matched = true;
    }
    /* What looks like a missed generation may be a copy of the live file, so that is known first. */
    identify_new_files(tracker, true);
    identify_new_files(tracker, false);
}

static void relate(struct tracker *tracker, sighting_list *matches, int64_t started) {
    size_t known = tracker->files.count;
    SCOPED_MEMORY bool *held_name = memory_zeroed(known);
    for (size_t i = 0; i < known; i++) {
        struct tailed_file *file = tracker->files.items[i];
        held_name[i] = file->is_lost ? !file->was_searched_for
                                     : !strcmp(file->path, file->name) && (file->is_matched || file->is_resumed);
        file->is_matched = false;
        if (!file->is_lost)
            tracker_index(tracker, file);
    }
    VECTOR_EACH (match, matches) {
        struct tailed_file *file = tracker_find(tracker, &match->facts);
        if (file)
            recognise(file, match);
    }
    for (size_t i = 0; i < known; i++)
        if (!tracker->files.items[i]->is_lost)
            confirm(tracker, tracker->files.items[i]);
    for (size_t i = 0; i < known; i++) {
        struct tailed_file *file = tracker->files.items[i];
        if (file->is_lost && !file->was_searched_for && file->role == TAILED_READ)
            tracker_search_for(tracker, file);
    }
    for (size_t i = 0; i < known; i++) {
        struct tailed_file *file = tracker->files.items[i];
        if (file->is_matched && !strcmp(file->path, file->name))
            file->named_time = started;
        else if (held_name[i] && file->role != TAILED_COPY)
            file->search_until = clock_steady() + SUCCESSOR_SEARCH_TIME;
        if (clock_steady() < file->search_until)
            tracker_add_missed(tracker, file, matches);
    }
    add_new_files(tracker, matches);
}

static void report_unfound(struct tracker *tracker) {
    VECTOR_EACH (entry, &tracker->files) {
        struct tailed_file *file = *entry;
        bool was_resumed = file->is_resumed;
        file->is_resumed = false;
        if (!file->is_lost || file->was_searched_for)
            continue;
        file->was_searched_for = true;
        if (file->role == TAILED_READ && !file->is_drained && (was_resumed || file->known_end > file->offset))
            tracker_count_gap(tracker, file,
                              "was removed or truncated before it was read to its end, and no copy is beside it");
        file->is_drained = file->is_unsaved = true;
    }
}

/* Files that appear under these patterns from now on are read whole, even if the agent is stopped at the time. */
static void save_patterns(struct tracker *tracker) {
    SCOPED_BUFFER struct buffer state = { 0 };
    string_list_free(&tracker->earlier_patterns);
    VECTOR_EACH (pattern, &tracker->patterns) {
        VECTOR_PUSH(&tracker->earlier_patterns, memory_string(span_of(*pattern)));
        buffer_append(&state, (struct span){ *pattern, strlen(*pattern) + 1 });
    }
    batch_add_position(tracker->batch, span_of(tracker->key_prefix), buffer_span(&state));
    tracker->batch->needs_checkpoint = true;
}

void tracker_scan(struct tracker *tracker, string_list *directories) {
    struct scan scan = { .tracker = tracker, .directories = directories };
    int64_t started = clock_wall();
    VECTOR_EACH (pattern, &tracker->patterns)
        path_glob_walk(*pattern, &(struct glob_visitor){ on_file, on_directory, on_failure, &scan });
    sort_and_thin(directories);
    relate(tracker, &scan.matches, started);
    report_unfound(tracker);
    if (!string_list_equal(&tracker->patterns, &tracker->earlier_patterns))
        save_patterns(tracker);
    if (tracker->has_new_settings)
        tracker_thin_dormant(tracker);
    tracker->has_new_settings = tracker->needs_scan = false;
    sighting_list_free(&scan.matches);
    sighting_list_free(&tracker->listing);
    free(tracker->listed_directory);
    tracker->listed_directory = NULL;
}

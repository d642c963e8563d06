/* Rotation: where a file's content went, which files are copies of it, and which came after it. */
#include <fcntl.h>

#include "core/file.h"
#include "inputs/tail/tracker_private.h"

/* Below this, a file that is made anew with the same first lines is more likely a new run than the old file. */
#define CONVINCING_SIZE (4 * KIB)
/* File times come from a clock that lags by up to a tick. */
#define FILE_TIME_LAG (20 * MILLISECOND)

static const sighting_list *list_beside(struct tracker *tracker, const char *path) {
    struct span directory = span_between(path, strrchr(path, '/') + 1);
    if (tracker->listed_directory && span_equal(directory, span_of(tracker->listed_directory)))
        return &tracker->listing;
    sighting_list_free(&tracker->listing);
    free(tracker->listed_directory);
    tracker->listed_directory = memory_string(directory);
    SCOPED_STRINGS string_list names = { 0 };
    file_list(AT_FDCWD, tracker->listed_directory, &names);
    VECTOR_EACH (name, &names) {
        struct sighting sibling = { .path = memory_format("%s%s", tracker->listed_directory, *name) };
        if (stat(sibling.path, &sibling.facts) == 0 && S_ISREG(sibling.facts.st_mode))
            VECTOR_PUSH(&tracker->listing, sibling);
        else
            free(sibling.path);
    }
    sighting_list_sort_by_age(&tracker->listing);
    return &tracker->listing;
}

static bool holds_content_of(struct content *content, const struct tailed_file *file) {
    return file->head.size && fingerprint_check(&file->head, content) > 0 &&
           fingerprint_check(&file->tail, content) > 0;
}

static void adopt(struct tracker *tracker, struct tailed_file *file, const char *path, const struct stat *facts) {
    struct tailed_file *stand_in = tracker_find(tracker, facts);
    bool is_matched = stand_in && stand_in->is_matched;
    if (stand_in)
        tracker_lose(tracker, stand_in);
    tailed_file_move(file, path, facts);
    file->is_matched = is_matched;
    tracker_index(tracker, file);
}

/* "app.log" may have become "app.log.1", "app.1.log" or "app-2026-12-19.log.gz". */
static bool shares_stem(const char *path, const char *other) {
    const char *base = strrchr(path, '/') + 1;
    size_t size = (size_t)(base - path) + span_until(rotation_family(span_of(base)), '.').size;
    return !strncmp(path, other, size) && !ascii_is_alnum(other[size]);
}

void tracker_search_for(struct tracker *tracker, struct tailed_file *file) {
    const char *places[] = { file->path, file->target };
    for (size_t i = 0; i < COUNT_OF(places) && places[i]; i++)
        VECTOR_EACH (sibling, list_beside(tracker, places[i])) {
            bool is_same_inode = tailed_file_is_at(file, &sibling->facts),
                 is_same_path = !strcmp(sibling->path, places[i]);
            /* Its own inode under its own name is what was just found to have other content. */
            if (is_same_inode ? is_same_path : !shares_stem(places[i], sibling->path))
                continue;
            const struct tailed_file *known = tracker_find(tracker, &sibling->facts);
            bool may_be_same = is_same_inode ||
                               (!is_same_path && modified_time(&sibling->facts) >= file->read_modified - SECOND) ||
                               (is_same_path && (tracker->is_first_scan || file->offset >= CONVINCING_SIZE));
            if (!may_be_same || (known && known->role == TAILED_READ) ||
                (!is_same_inode && !is_same_path && file->offset < CONVINCING_SIZE &&
                 !rotation_relates(places[i], sibling->path)))
                continue;
            SCOPED_CONTENT struct content content;
            struct stat facts;
            uint64_t size;
            if (content_open(&content, sibling->path, &facts) == 0 && holds_content_of(&content, file) &&
                content_size(&content, &size) == 0) {
                adopt(tracker, file, sibling->path, &facts);
                return;
            }
        }
}

static bool is_among(const sighting_list *matches, const struct stat *facts) {
    VECTOR_EACH (match, matches)
        if (match->facts.st_ino == facts->st_ino && match->facts.st_dev == facts->st_dev)
            return true;
    return false;
}

void tracker_add_missed(struct tracker *tracker, const struct tailed_file *file, const sighting_list *matches) {
    const char *name = file->target ? file->target : file->name;
    VECTOR_EACH (sibling, list_beside(tracker, name))
        if (rotation_relates(name, sibling->path) && !tracker_find(tracker, &sibling->facts) &&
            modified_time(&sibling->facts) >= MAX(file->named_time - FILE_TIME_LAG, file->read_modified) &&
            !is_among(matches, &sibling->facts) && !tracker_excludes(tracker, sibling->path))
            tracker_add(tracker, file->name, sibling->path, &sibling->facts);
}

/* Whether all that `file` holds is the start of `original`. */
static bool is_copy_of(struct tracker *tracker, struct tailed_file *file, uint64_t size, struct tailed_file *original) {
    struct fingerprint end;
    if (original->is_lost) /* Copied, read on a little, and then truncated. */
        return size < original->offset && original->head.size && fingerprint_check(&original->head, &file->content) > 0;
    return tracker_open(tracker, original) == 0 && fingerprint_check(&file->head, &original->content) > 0 &&
           fingerprint_take(&file->content, size - MIN(size, FINGERPRINT_SIZE), &end) == 0 &&
           fingerprint_check(&end, &original->content) > 0;
}

/* Returns true if `file` turned out to be no new file. */
static bool relate_to(struct tracker *tracker, struct tailed_file *file, uint64_t size, struct tailed_file *known) {
    bool is_rotated_name = known->family == file->family && rotation_relates(known->name, file->path);
    bool is_same_path = !strcmp(known->path, file->path);
    if (known->is_lost &&
        (is_rotated_name || (known->offset >= CONVINCING_SIZE && !(is_same_path && known->inode == file->inode))) &&
        holds_content_of(&file->content, known)) {
        struct stat facts;
        if (fstat(file->content.fd, &facts) == 0)
            adopt(tracker, known, file->path, &facts);
        return true;
    }
    if (!is_rotated_name || (!file->content.is_packed && strcmp(known->path, known->name) != 0) ||
        !is_copy_of(tracker, file, size, known))
        return false;
    file->role = TAILED_COPY;
    file->is_unsaved = true;
    return true;
}

void tracker_identify(struct tracker *tracker, struct tailed_file *file) {
    uint64_t size = 0;
    file->is_dirty = false;
    if (!file->size || tracker_open(tracker, file) < 0)
        return;
    content_detect(&file->content);
    bool is_named_packed =
        span_ends_with(span_of(file->path), SPAN(".gz")) || span_ends_with(span_of(file->path), SPAN(".zst"));
    /* A file that is still being compressed waits until it changes again. */
    if ((is_named_packed && file->size < COMPRESSION_MAGIC_SIZE) || content_size(&file->content, &size) < 0 ||
        fingerprint_take(&file->content, content_skip_hole(&file->content, 0), &file->head) < 0) {
        tracker_close(tracker, file);
        return;
    }
    bool may_be_known = tracker->lost_files || rotation_family(span_of(file->path)).size < strlen(file->path);
    for (size_t i = 0; may_be_known && i < tracker->files.count; i++) {
        struct tailed_file *known = tracker->files.items[i];
        if (known->role == TAILED_READ && (known->is_lost || known->family == file->family) &&
            relate_to(tracker, file, size, known))
            return;
    }
    file->role = TAILED_READ;
    file->is_dirty = file->is_unsaved = true;
    file->known_end = size;
    tailed_file_note_target(file);
}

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
        sibling.family = hash_stable(rotation_family(span_of(sibling.path)));
        if (stat(sibling.path, &sibling.facts) == 0 && S_ISREG(sibling.facts.st_mode))
            VECTOR_PUSH(&tracker->listing, sibling);
        else
            free(sibling.path);
    }
    sighting_list_sort_by_age(&tracker->listing);
    return &tracker->listing;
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

/* Whether a file beside `place`, where `file` used to be, is worth opening to see whether it has its content. */
static bool may_be_same(const struct tailed_file *file, const char *place, const struct sighting *sibling) {
    bool is_same_path = !strcmp(sibling->path, place);
    if (tailed_file_is_at(file, &sibling->facts)) /* Under its own name, that was just found to have other content. */
        return !is_same_path;
    if (is_same_path)
        return file->is_resumed || file->offset >= CONVINCING_SIZE;
    return modified_time(&sibling->facts) >= file->read_modified - SECOND && shares_stem(place, sibling->path) &&
           (file->offset >= CONVINCING_SIZE || rotation_relates(place, sibling->path));
}

static bool search_beside(struct tracker *tracker, struct tailed_file *file, const char *place) {
    const sighting_list *siblings = list_beside(tracker, place);
    VECTOR_EACH (sibling, siblings) {
        if (!may_be_same(file, place, sibling))
            continue;
        const struct tailed_file *known = tracker_find(tracker, &sibling->facts);
        SCOPED_CONTENT struct content content = { .fd = -1 };
        struct stat facts;
        uint64_t size;
        if ((!known || known->role != TAILED_READ) && content_open(&content, sibling->path, &facts) == 0 &&
            tailed_file_is_in(file, &content) && content_size(&content, &size) == 0) {
            adopt(tracker, file, sibling->path, &facts);
            return true;
        }
    }
    return false;
}

void tracker_search_for(struct tracker *tracker, struct tailed_file *file) {
    if (!search_beside(tracker, file, file->path) && file->target)
        search_beside(tracker, file, file->target);
}

static bool is_among(const sighting_list *matches, const struct stat *facts) {
    VECTOR_EACH (match, matches)
        if (match->facts.st_ino == facts->st_ino && match->facts.st_dev == facts->st_dev)
            return true;
    return false;
}

static int64_t earliest_successor_time(const struct tailed_file *file) {
    return MAX(file->named_time - FILE_TIME_LAG, file->read_modified);
}

bool tracker_is_successor(const struct tracker *tracker, const struct tailed_file *file) {
    VECTOR_EACH (known, &tracker->files)
        if ((*known)->family == file->family && (*known)->search_until &&
            file->modified >= earliest_successor_time(*known))
            return true;
    return false;
}

void tracker_add_missed(struct tracker *tracker, const struct tailed_file *file, const sighting_list *matches) {
    const char *name = file->target ? file->target : file->name;
    const sighting_list *siblings = list_beside(tracker, name);
    uint64_t family = hash_stable(rotation_family(span_of(name)));
    VECTOR_EACH (sibling, siblings)
        if (sibling->family == family && rotation_relates(name, sibling->path) &&
            !tracker_find(tracker, &sibling->facts) &&
            modified_time(&sibling->facts) >= earliest_successor_time(file) && !is_among(matches, &sibling->facts) &&
            !tracker_excludes(tracker, sibling->path))
            tracker_add(tracker, file->name, sibling->path, &sibling->facts);
}

static bool is_named_packed(const char *path) {
    return span_ends_with(span_of(path), SPAN(".gz")) || span_ends_with(span_of(path), SPAN(".zst"));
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
        tailed_file_is_in(known, &file->content)) {
        struct stat facts;
        if (fstat(file->content.fd, &facts) == 0)
            adopt(tracker, known, file->path, &facts);
        return true;
    }
    /* Copies are made of the live file, and by compressing. Two plain rotated files that agree are two generations. */
    bool may_be_copy = file->content.is_packed || is_named_packed(known->path) || !strcmp(known->path, known->name);
    if (!is_rotated_name || !may_be_copy || !is_copy_of(tracker, file, size, known))
        return false;
    file->role = TAILED_COPY;
    file->is_unsaved = true;
    return true;
}

/* Whether a file was truncated or removed since this scan confirmed it, as happens to one that has just been copied. */
static bool has_just_gone(struct tracker *tracker, struct tailed_file *file) {
    if (file->content.fd >= 0)
        tracker_verify(tracker, file);
    if (file->is_lost)
        file->search_until = clock_steady() + SUCCESSOR_SEARCH_TIME;
    return file->is_lost;
}

void tracker_identify(struct tracker *tracker, struct tailed_file *file) {
    uint64_t size = 0;
    file->is_dirty = false;
    if (!file->size || tracker_open(tracker, file) < 0)
        return;
    content_detect(&file->content);
    /* A file that is still being compressed waits until it changes again. */
    if ((is_named_packed(file->path) && file->size < COMPRESSION_MAGIC_SIZE) ||
        content_size(&file->content, &size) < 0 ||
        fingerprint_take(&file->content, content_skip_hole(&file->content, 0), &file->head) < 0) {
        tracker_close(tracker, file);
        return;
    }
    bool may_be_known = tracker->lost_files || rotation_family(span_of(file->path)).size < strlen(file->path);
    for (size_t i = 0; may_be_known && i < tracker->files.count; i++) {
        struct tailed_file *known = tracker->files.items[i];
        bool was_lost = known->is_lost;
        if (known->role != TAILED_READ || !(was_lost || known->family == file->family))
            continue;
        if (relate_to(tracker, file, size, known) ||
            (!was_lost && has_just_gone(tracker, known) && relate_to(tracker, file, size, known)))
            return;
    }
    file->role = TAILED_READ;
    file->is_dirty = file->is_unsaved = true;
    file->known_end = size;
    tailed_file_note_target(file);
}

/* Taking up the stored positions, at the start and after a change of settings, which may leave some of them dormant. */
#include "inputs/tail/ownership.h"
#include "inputs/tail/tracker_private.h"

static int by_id(const void *a, const void *b) {
    return COMPARE((*(struct tailed_file *const *)a)->id, (*(struct tailed_file *const *)b)->id);
}

static void load(struct tracker *tracker) {
    struct batch *stored = batch_new();
    tracker->sink->load_positions(tracker->sink, stored);
    VECTOR_EACH (position, &stored->positions) {
        bool is_file = !span_ends_with(position->key, SPAN("/"));
        for (struct span rest = position->state; !is_file && rest.size;)
            VECTOR_PUSH(&tracker->earlier_patterns, memory_string(span_split(&rest, 0)));
        struct tailed_file *file = tailed_file_load(*position);
        if (!file)
            continue;
        tailed_file_list *list = tail_claims(tracker->config, file) ? &tracker->files : &tracker->dormant;
        VECTOR_PUSH(list, file);
        tracker->last_id = MAX(tracker->last_id, file->id);
    }
    VECTOR_SORT(&tracker->files, by_id);
    batch_free(stored);
}

/* Between turns every position has been submitted, so one that is not stored any more has gone to another input. */
void tracker_resume(struct tracker *tracker) {
    tailed_file_list running = tracker->files;
    tracker->files = (tailed_file_list){ 0 };
    tailed_file_list_free(&tracker->dormant);
    string_list_free(&tracker->earlier_patterns);
    load(tracker);
    size_t next = 0;
    VECTOR_EACH (file, &running) {
        while (next < tracker->files.count && tracker->files.items[next]->id < (*file)->id)
            next++;
        if (next < tracker->files.count && tracker->files.items[next]->id == (*file)->id)
            SWAP(tracker->files.items[next], *file);
        tracker_close(tracker, *file);
    }
    tailed_file_list_free(&running);
    tracker_index_all(tracker);
}

struct tailed_file *tracker_wake(struct tracker *tracker, const struct sighting *match) {
    for (size_t i = 0; i < tracker->dormant.count; i++) {
        struct tailed_file *file = tracker->dormant.items[i];
        SCOPED_CONTENT struct content content = { .fd = -1 };
        struct stat facts;
        if (!tailed_file_is_at(file, &match->facts) || content_open(&content, match->path, &facts) < 0 ||
            !tailed_file_is_in(file, &content))
            continue;
        VECTOR_REMOVE(&tracker->dormant, i, 1);
        tailed_file_set_name(file, span_of(match->path));
        tailed_file_move(file, match->path, &match->facts);
        tailed_file_note_target(file);
        VECTOR_PUSH(&tracker->files, file);
        VECTOR_SORT(&tracker->files, by_id);
        tracker_index(tracker, file);
        return file;
    }
    return NULL;
}

static bool has_gone(const char *path) {
    struct stat facts;
    return stat(path, &facts) < 0 && errno == ENOENT;
}

void tracker_thin_dormant(struct tracker *tracker) {
    for (size_t i = tracker->dormant.count; i--;) {
        struct tailed_file *file = tracker->dormant.items[i];
        if (!has_gone(file->name) || !has_gone(file->path))
            continue;
        tailed_file_forget(file, span_of(tracker->key_prefix), tracker->batch);
        tailed_file_free(file);
        VECTOR_REMOVE(&tracker->dormant, i, 1);
    }
}

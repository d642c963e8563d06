#include "inputs/tail/tailed_file.h"

#include "core/base/assert.h"
#include "inputs/tail/rotation.h"

#define TO(state) (1U << FILE_##state)
#define TO_READING (TO(FOLLOWED) | TO(ROTATED) | TO(FINISHED))
#define TO_ABSENT (TO(MISSING) | TO(GONE))

static const unsigned transitions[FILE_STATE_COUNT] = {
    [FILE_NEW] = TO(FOLLOWED) | TO(ROTATED) | TO(COPY),
    [FILE_NEARBY] = TO(NEW) | TO(ROTATED) | TO(COPY) | TO(IGNORED),
    [FILE_FOLLOWED] = TO_READING | TO_ABSENT,
    [FILE_ROTATED] = TO_READING | TO_ABSENT,
    [FILE_FINISHED] = TO_READING | TO_ABSENT,
    [FILE_COPY] = TO(NEW) | TO(NEARBY),
    [FILE_IGNORED] = TO(NEW) | TO(IGNORED_GONE),
    [FILE_MISSING] = TO_READING | TO(GONE),
    [FILE_GONE] = TO_READING,
    [FILE_IGNORED_GONE] = TO(IGNORED),
};

void tailed_file_enter(struct tailed_file *file, enum file_state state) {
    if (state == file->state)
        return;
    ASSERT(transitions[file->state] & 1U << state);
    file->state = state;
    file->is_unsaved = true;
}

static void replace(char **text, const char *with) {
    char *old = *text;
    *text = with ? memory_string(span_of(with)) : NULL;
    free(old);
}

static void note_names(struct tailed_file *file) {
    file->family = rotation_family(file->name);
    file->is_renamed =
        rotation_relates(file->name, file->path) || (file->target && rotation_relates(file->target, file->path));
    file->is_unsaved = true;
}

void tailed_file_set_name(struct tailed_file *file, const char *name, const char *target) {
    replace(&file->name, name);
    replace(&file->target, target);
    note_names(file);
}

void tailed_file_set_path(struct tailed_file *file, const char *path) {
    if (!strcmp(file->path, path))
        return;
    replace(&file->path, path);
    note_names(file);
}

struct tailed_file *tailed_file_new(enum file_state state, const char *name, const char *path, const char *target) {
    struct tailed_file *file = memory_zeroed(sizeof *file);
    file->state = state;
    file->content.fd = -1;
    replace(&file->path, path);
    tailed_file_set_name(file, name, target);
    return file;
}

void tailed_file_free(struct tailed_file *file) {
    content_close(&file->content);
    buffer_free(&file->pieces.bytes);
    free(file->name);
    free(file->path);
    free(file->target);
    free(file->copy_of);
    free(file);
}

void tailed_file_list_free(tailed_file_list *list) {
    VECTOR_EACH (file, list)
        tailed_file_free(*file);
    VECTOR_FREE(list);
}

static int by_id(const void *a, const void *b) {
    return COMPARE((*(struct tailed_file *const *)a)->id, (*(struct tailed_file *const *)b)->id);
}

void tailed_file_list_sort(tailed_file_list *list) {
    VECTOR_SORT(list, by_id);
}

#include "inputs/tail/tailed_file.h"

#include "core/hash.h"
#include "core/number.h"
#include "core/wire.h"

enum { CR_ENDS_LINES = 1, HAS_SEEN_LF = 2, DISCARDS = 4, IS_DRAINED = 8, IS_LOST = 16, IS_MATCHED = 32 };

void tailed_file_set_name(struct tailed_file *file, struct span name) {
    free(file->name);
    free(file->target);
    file->name = memory_string(name);
    file->target = NULL;
    file->family = hash_stable(rotation_family(name));
}

static struct tailed_file *new_file(struct span name, struct span path) {
    struct tailed_file *file = memory_zeroed(sizeof *file);
    tailed_file_set_name(file, name);
    file->path = memory_string(path);
    file->content.fd = -1;
    file->last_growth = clock_steady();
    return file;
}

struct tailed_file *tailed_file_new(uint64_t id, const char *name, const char *path, const struct stat *facts) {
    struct tailed_file *file = new_file(span_of(name), span_of(path));
    file->id = id;
    file->device = facts->st_dev;
    file->inode = facts->st_ino;
    file->named_time = clock_wall();
    file->is_unsaved = true;
    file->read_modified = modified_time(facts);
    tailed_file_observe(file, facts);
    return file;
}

void tailed_file_free(struct tailed_file *file) {
    content_close(&file->content);
    buffer_free(&file->carried);
    free(file->name);
    free(file->path);
    free(file->target);
    free(file);
}

void tailed_file_list_free(tailed_file_list *list) {
    VECTOR_EACH (file, list)
        tailed_file_free(*file);
    VECTOR_FREE(list);
}

bool tailed_file_is_in(const struct tailed_file *file, struct content *content) {
    return file->head.size && fingerprint_check(&file->head, content) > 0 &&
           fingerprint_check(&file->tail, content) > 0;
}

void tailed_file_move(struct tailed_file *file, const char *path, const struct stat *facts) {
    if (!tailed_file_is_at(file, facts))
        content_close(&file->content);
    char *old_path = file->path;
    file->path = memory_string(span_of(path));
    free(old_path);
    file->device = facts->st_dev;
    file->inode = facts->st_ino;
    file->is_lost = file->was_searched_for = false;
    file->is_dirty = true;
    file->is_unsaved = true;
    tailed_file_observe(file, facts);
}

void tailed_file_note_target(struct tailed_file *file) {
    struct stat link;
    if (!file->target && lstat(file->path, &link) == 0 && S_ISLNK(link.st_mode))
        file->target = realpath(file->path, NULL);
}

void tailed_file_observe(struct tailed_file *file, const struct stat *facts) {
    if (file->size == (uint64_t)facts->st_size && file->modified == modified_time(facts))
        return;
    file->size = (uint64_t)facts->st_size;
    file->modified = modified_time(facts);
    file->last_growth = clock_steady();
    file->is_dirty = true;
    file->is_drained = false;
}

static void add_position(const struct tailed_file *file, struct span prefix, struct span state, struct batch *batch) {
    SCOPED_BUFFER struct buffer key = { 0 };
    buffer_append(&key, prefix);
    number_append(&key, file->id);
    batch_add_position(batch, buffer_span(&key), state);
}

void tailed_file_save(struct tailed_file *file, struct span prefix, struct batch *batch) {
    unsigned flags = (file->lines.cr_ends_lines ? CR_ENDS_LINES : 0) | (file->lines.has_seen_lf ? HAS_SEEN_LF : 0) |
                     (file->lines.discards ? DISCARDS : 0) | (file->is_drained ? IS_DRAINED : 0) |
                     (file->is_lost && file->was_searched_for ? IS_LOST : 0) | (file->is_matched ? IS_MATCHED : 0);
    const uint64_t numbers[] = { file->id,
                                 file->device,
                                 file->inode,
                                 file->role,
                                 file->offset,
                                 file->head.offset,
                                 file->head.size,
                                 file->head.hash,
                                 file->tail.size,
                                 file->tail.hash,
                                 file->lines.units,
                                 flags,
                                 file->size,
                                 (uint64_t)file->modified,
                                 (uint64_t)file->read_modified,
                                 (uint64_t)file->named_time };
    SCOPED_BUFFER struct buffer state = { 0 };
    wire_put_bytes(&state, span_of(file->name));
    wire_put_bytes(&state, strcmp(file->path, file->name) != 0 ? span_of(file->path) : SPAN(""));
    for (size_t i = 0; i < COUNT_OF(numbers); i++)
        wire_put_varint(&state, numbers[i]);
    wire_put_bytes(&state, span_of(file->target ? file->target : ""));
    wire_put_bytes(&state, buffer_span(&file->carried));
    add_position(file, prefix, buffer_span(&state), batch);
    file->is_unsaved = false;
}

void tailed_file_forget(const struct tailed_file *file, struct span prefix, struct batch *batch) {
    add_position(file, prefix, SPAN(""), batch);
}

struct tailed_file *tailed_file_load(struct position position) {
    if (!ascii_is_digit(span_at(position.key, position.key.size - 1)))
        return NULL;
    struct wire_reader reader = { .rest = position.state };
    struct span name = wire_get_bytes(&reader), path = wire_get_bytes(&reader);
    struct tailed_file *file = new_file(name, path.size ? path : name);
    file->id = wire_get_varint(&reader);
    file->device = (dev_t)wire_get_varint(&reader);
    file->inode = (ino_t)wire_get_varint(&reader);
    file->role = (enum tailed_role)(wire_get_varint(&reader) % (TAILED_COPY + 1));
    file->offset = wire_get_varint(&reader);
    file->head.offset = wire_get_varint(&reader);
    file->head.size = wire_get_varint(&reader);
    file->head.hash = wire_get_varint(&reader);
    file->tail.size = wire_get_varint(&reader);
    file->tail.hash = wire_get_varint(&reader);
    file->tail.offset = file->offset - file->tail.size;
    enum line_units units = (enum line_units)(wire_get_varint(&reader) & 3);
    uint64_t flags = wire_get_varint(&reader);
    file->lines = (struct line_state){ units, flags & CR_ENDS_LINES, flags & HAS_SEEN_LF, flags & DISCARDS };
    file->is_drained = flags & IS_DRAINED;
    file->is_matched = flags & IS_MATCHED;
    file->is_lost = file->was_searched_for = flags & IS_LOST;
    file->lost_since = file->last_growth;
    file->is_resumed = true;
    file->size = wire_get_varint(&reader);
    file->modified = (int64_t)wire_get_varint(&reader);
    file->read_modified = (int64_t)wire_get_varint(&reader);
    file->named_time = (int64_t)wire_get_varint(&reader);
    struct span target = wire_get_bytes(&reader), carried = wire_get_bytes(&reader);
    file->target = span_at(target, 0) == '/' ? memory_string(target) : NULL;
    if (carried.size)
        buffer_append(&file->carried, carried);
    file->is_dirty =
        !file->is_drained && !file->is_lost && (file->role == TAILED_READ || (file->role == TAILED_NEW && file->size));
    if (!reader.failed && span_at(name, 0) == '/' && file->head.size <= FINGERPRINT_SIZE &&
        file->tail.size <= MIN(FINGERPRINT_SIZE, file->offset))
        return file;
    tailed_file_free(file);
    return NULL;
}

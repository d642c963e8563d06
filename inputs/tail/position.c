#include "inputs/tail/position.h"

#include "core/base/wire.h"
#include "core/text/number.h"

enum { CR_ENDS_LINES = 1, HAS_SEEN_LF = 2, DISCARDS = 4 };
/* Format 1 has a role and these flags where format 2 has the state. */
enum { FORMAT_1_NEW, FORMAT_1_READ, FORMAT_1_COPY };
enum { FORMAT_1_DRAINED = 8, FORMAT_1_LOST = 16, FORMAT_1_MATCHED = 32 };

static void add_position(const struct tailed_file *file, struct span input, struct span state, struct batch *batch) {
    SCOPED_BUFFER struct buffer key = { 0 };
    buffer_append(&key, input);
    buffer_push(&key, '/');
    number_append(&key, file->id);
    batch_add_position(batch, buffer_span(&key), state);
}

static void put_numbers(struct buffer *out, const uint64_t *numbers, size_t count) {
    for (size_t i = 0; i < count; i++)
        wire_put_varint(out, numbers[i]);
}

void position_save(struct tailed_file *file, struct span input, struct batch *batch) {
    const struct signature *signature = &file->signature;
    unsigned flags = (file->lines.cr_ends_lines ? CR_ENDS_LINES : 0) | (file->lines.has_seen_lf ? HAS_SEEN_LF : 0) |
                     (file->lines.discards ? DISCARDS : 0);
    const uint64_t first[] = { file->id,
                               file->info.device,
                               file->info.inode,
                               file->state,
                               signature->offset,
                               signature->head.offset,
                               signature->head.size,
                               signature->head.hash,
                               signature->tail.size,
                               signature->tail.hash,
                               file->lines.units,
                               flags,
                               file->info.size,
                               (uint64_t)file->info.modified,
                               (uint64_t)file->found_modified,
                               (uint64_t)file->found_time };
    const uint64_t second[] = { (uint64_t)file->birth,        signature->lead.size,  signature->lead.hash,
                                signature->digest_from,       signature->digest,     file->known_end,
                                (uint64_t)file->absent_since, file->promised.offset, file->promised.size,
                                file->promised.hash };
    SCOPED_BUFFER struct buffer state = { 0 };
    wire_put_bytes(&state, span_of(file->name));
    wire_put_bytes(&state, strcmp(file->path, file->name) != 0 ? span_of(file->path) : SPAN(""));
    put_numbers(&state, first, COUNT_OF(first));
    wire_put_bytes(&state, span_of(file->target ? file->target : ""));
    wire_put_bytes(&state, file->pieces.are_stored ? buffer_span(&file->pieces.bytes) : SPAN(""));
    put_numbers(&state, second, COUNT_OF(second));
    wire_put_bytes(&state, span_of(file->copy_of ? file->copy_of : ""));
    add_position(file, input, buffer_span(&state), batch);
    file->is_unsaved = false;
}

void position_forget(const struct tailed_file *file, struct span input, struct batch *batch) {
    if (file->id)
        add_position(file, input, SPAN(""), batch);
}

static int64_t get_time(struct wire_reader *reader) {
    uint64_t time = wire_get_varint(reader);
    return time <= INT64_MAX / 2 + SECOND ? (int64_t)time : 0;
}

static char *get_path(struct wire_reader *reader) {
    struct span path = wire_get_bytes(reader);
    return span_at(path, 0) == '/' ? memory_string(path) : NULL;
}

static void convert_format_1(struct tailed_file *file, uint64_t role, uint64_t flags) {
    file->state = role == FORMAT_1_NEW       ? FILE_NEW
                  : flags & FORMAT_1_LOST    ? FILE_GONE
                  : role == FORMAT_1_COPY    ? FILE_COPY
                  : flags & FORMAT_1_DRAINED ? FILE_FINISHED
                  : flags & FORMAT_1_MATCHED ? FILE_FOLLOWED
                                             : FILE_ROTATED;
    file->absent_since = file->state == FILE_GONE ? MAX(file->found_time, 1) : 0;
    file->known_end = file->signature.offset;
    file->signature.digest_from = signature_next_block(file->signature.offset);
}

static void get_format_2(struct wire_reader *reader, struct tailed_file *file, uint64_t state) {
    struct signature *signature = &file->signature;
    file->state = (enum file_state)(state % FILE_STATE_COUNT);
    file->birth = (int64_t)wire_get_varint(reader);
    signature->lead.offset = signature->head.offset;
    signature->lead.size = wire_get_varint(reader);
    signature->lead.hash = wire_get_varint(reader);
    signature->digest_from = wire_get_varint(reader);
    signature->digest = wire_get_varint(reader);
    file->known_end = wire_get_varint(reader);
    file->absent_since = get_time(reader);
    file->promised.offset = wire_get_varint(reader);
    file->promised.size = wire_get_varint(reader);
    file->promised.hash = wire_get_varint(reader);
    file->copy_of = get_path(reader);
}

static bool makes_sense(const struct tailed_file *file) {
    const struct signature *signature = &file->signature;
    return file->id && signature->offset <= INT64_MAX && signature->head.size <= SIGNATURE_BLOCK &&
           file->promised.size <= SIGNATURE_BLOCK && signature->tail.size <= MIN(SIGNATURE_BLOCK, signature->offset);
}

struct tailed_file *position_load(struct position position) {
    if (!ascii_is_digit(span_at(position.key, position.key.size - 1)))
        return NULL;
    struct wire_reader reader = { .rest = position.state };
    SCOPED_MEMORY char *name = get_path(&reader), *path = get_path(&reader), *target = NULL;
    if (!name)
        return NULL;
    struct tailed_file *file = tailed_file_new(FILE_NEW, name, path ? path : name, NULL);
    struct signature *signature = &file->signature;
    file->id = wire_get_varint(&reader);
    file->info.device = wire_get_varint(&reader);
    file->info.inode = wire_get_varint(&reader);
    uint64_t state = wire_get_varint(&reader);
    signature->offset = wire_get_varint(&reader);
    signature->head.offset = wire_get_varint(&reader);
    signature->head.size = wire_get_varint(&reader);
    signature->head.hash = wire_get_varint(&reader);
    signature->tail.size = wire_get_varint(&reader);
    signature->tail.hash = wire_get_varint(&reader);
    signature->tail.offset = signature->offset - signature->tail.size;
    enum line_units units = (enum line_units)(wire_get_varint(&reader) & 3);
    uint64_t flags = wire_get_varint(&reader);
    file->lines = (struct line_state){ units, flags & CR_ENDS_LINES, flags & HAS_SEEN_LF, flags & DISCARDS };
    file->info.size = wire_get_varint(&reader);
    file->info.modified = get_time(&reader);
    file->found_modified = get_time(&reader);
    file->found_time = get_time(&reader);
    if ((target = get_path(&reader)))
        tailed_file_set_name(file, name, target);
    struct span pieces = wire_get_bytes(&reader);
    if ((file->pieces.are_stored = pieces.size > 0))
        buffer_append(&file->pieces.bytes, pieces);
    if (reader.rest.size)
        get_format_2(&reader, file, state);
    else
        convert_format_1(file, state, flags);
    file->is_unsaved = false;
    if (!reader.failed && makes_sense(file))
        return file;
    tailed_file_free(file);
    return NULL;
}

/* Each entry ends in NUL. A path starts with its slash, an exclusion follows a '!', and format 2 adds the entry "2". */
void position_save_coverage(const struct tail_coverage *coverage, struct span input, struct batch *batch) {
    SCOPED_BUFFER struct buffer state = { 0 };
    SCOPED_MEMORY char *key = memory_format("%.*s/", SPAN_FORMAT(input));
    buffer_append(&state, SPAN("2\0"));
    VECTOR_EACH (pattern, &coverage->paths)
        buffer_format(&state, "%s%c", *pattern, 0);
    VECTOR_EACH (pattern, &coverage->exclude)
        buffer_format(&state, "!%s%c", *pattern, 0);
    batch_add_position(batch, span_of(key), buffer_span(&state));
}

void position_load_coverage(struct position position, struct tail_coverage *out) {
    for (struct span rest = position.state; span_ends_with(position.key, SPAN("/")) && rest.size;) {
        struct span entry = span_split(&rest, 0);
        if (span_at(entry, 0) == '/')
            VECTOR_PUSH(&out->paths, memory_string(entry));
        else if (span_take(&entry, '!'))
            VECTOR_PUSH(&out->exclude, memory_string(entry));
        else
            out->knows_history = true;
    }
}

void tail_coverage_free(struct tail_coverage *coverage) {
    string_list_free(&coverage->paths);
    string_list_free(&coverage->exclude);
    coverage->knows_history = false;
}

#include "inputs/tail/reader.h"

#include "inputs/lines/container.h"

#define READ_SIZE (384 * KIB)
#define SPACE_READ_SIZE (4 * KIB)
#define BATCH_SIZE (512 * KIB)
#define FILES_PER_TURN 256
/* A file with a backlog gets this many reads in a row, since a block of lines from one file compresses best. */
#define READS_IN_A_ROW 16
/* However its lines trickle in, a multi-line record waits at most this many timeouts. */
#define GROUP_MAX_TIMEOUTS 10
/* inotify reports nothing of a file that has left the watched directories, or that is written through a mapping. */
#define UNWATCHED_POLL (250 * MILLISECOND)
#define IDLE_POLL SECOND
#define IDLE_AFTER (10 * SECOND)
/* Searching through zeros may read this many bytes a second, which is about a fiftieth of a core. */
#define ZEROS_PER_SECOND (50 * MIB)

static int64_t line_flush_time(const struct file_set *set, const struct tailed_file *file) {
    const struct tail_config *config = set->config;
    return file->last_growth +
           (file->state == FILE_FOLLOWED ? config->line_timeout : MIN(config->line_timeout, config->rotate_wait));
}

static int64_t group_flush_time(const struct file_set *set, const struct tailed_file *file) {
    int64_t timeout = set->config->multiline_timeout;
    return MIN(file->last_growth + timeout, file->unfinished_since + timeout * GROUP_MAX_TIMEOUTS);
}

static bool is_readable(const struct tailed_file *file) {
    return tailed_file_is_being_read(file) && !file->failure && !file->suspect_since;
}

int64_t tail_reader_due_time(const struct file_set *set, const struct tailed_file *file) {
    if (!is_readable(file))
        return TIME_NEVER;
    /* All files are polled at the same moments, so that many of them cost no more wake-ups than one. */
    int64_t period = set->now - file->last_growth > IDLE_AFTER ? IDLE_POLL : UNWATCHED_POLL;
    bool is_polled = file->state == FILE_ROTATED || file->zeros.reaches_end;
    int64_t due = is_polled ? file->last_read - file->last_read % period + period : TIME_NEVER;
    if (!file->unfinished)
        return due;
    int64_t group = group_flush_time(set, file);
    return MIN(MIN(due, line_flush_time(set, file)), group > file->last_read ? group : TIME_NEVER);
}

static enum line_ending ending_at_end(const struct file_set *set, const struct tailed_file *file) {
    if (file->content.is_packed || (file->unfinished && set->now >= line_flush_time(set, file)))
        return END_LINE;
    return file->unfinished && set->now >= group_flush_time(set, file) ? END_GROUP : END_NOTHING;
}

/* `status` is -ENOENT if the file is not what it was, and otherwise says why it cannot be read. */
static void stop_reading(struct file_set *set, struct tailed_file *file, int status) {
    if (status == -ENOENT) {
        file->suspect_since = set->now;
        set->needs_scan = true;
        return;
    }
    problems_report(&set->problems, file->path, status);
    file_set_close_if_crowded(set, file);
    file->failure = status;
}

bool tail_reader_is_lending(const struct file_set *set, struct tailed_file *file) {
    for (size_t i = set->present.count; file->pieces.borrower && i--;)
        if (set->present.items[i]->id == file->pieces.borrower && set->present.items[i]->pieces.bytes.size)
            return true;
    file->pieces.borrower = 0;
    return false;
}

/*
 * Gives the pieces of a container's line that a rotation has cut to the generation that goes on with it. The pieces
 * are not redacted yet, so they are never stored. Instead this file's stored position stays before them until the
 * whole line is a record, and after a crash they are read and lent again.
 */
static bool lend_pieces(struct file_set *set, struct tailed_file *file, struct span pieces) {
    SCOPED_BUFFER struct buffer scratch = { 0 };
    struct container_line first;
    if ((file->state == FILE_FOLLOWED && !strcmp(file->path, file->name)) || !set->config->lines.unwrap ||
        !span_ends_with(pieces, SPAN("\n")) || !container_unwrap(span_until(pieces, '\n'), &scratch, &first))
        return false;
    VECTOR_EACH (entry, &set->present) {
        struct tailed_file *next = *entry;
        if (next->id <= file->id || !tailed_file_is_being_read(next) || next->family != file->family)
            continue;
        if (next->signature.offset || next->pieces.bytes.size)
            return false;
        file_set_save(set, file);
        file->pieces.borrower = next->id;
        buffer_append(&next->pieces.bytes, pieces);
        return next->is_dirty = true;
    }
    return false;
}

struct window {
    char *bytes;  /* the tail or the borrowed pieces, then the fresh bytes */
    size_t fresh; /* how many of those */
    bool is_at_end;
};

/* Whether anything but zeros lies at or after `offset`. */
static bool goes_on_after(struct file_set *set, struct tailed_file *file, uint64_t offset) {
    bool is_too_soon = set->now < file->zeros.next_look && file->state == FILE_FOLLOWED;
    if (file->zeros.data >= offset || file->zeros.looked_at == file->info.modified || is_too_soon)
        return file->zeros.data >= offset;
    uint64_t found = offset;
    int status = content_skip_zeros(&file->content, &found, UINT64_MAX);
    if (status == 0) {
        file->zeros.data = found;
    } else if (status == -ENODATA) {
        file->zeros.looked_at = file->info.modified;
        file->zeros.next_look = set->now + (int64_t)((found - offset) / (ZEROS_PER_SECOND / 1000)) * MILLISECOND;
    }
    return status != -ENODATA;
}

/* The size of `text` without the zeros at its end, of which UTF-16 may need one for its last character. */
static size_t size_before_zeros(const struct file_set *set, const struct tailed_file *file, struct span text) {
    size_t size = text.size;
    while (size && !text.data[size - 1])
        size--;
    if (size == text.size || size % 2 == 0)
        return size;
    enum line_units units = file->lines.units ? file->lines.units : line_config_units(&set->config->lines);
    return size + (units ? units != UNITS_BYTES
                         : span_find(span_first(text, size), 0) || span_starts_with(text, SPAN("\xff\xfe")));
}

/* Zeros that reach to the end of the file are left unread: a writer has set them aside, or NFS has yet to fill them. */
static void leave_out_space(struct file_set *set, struct tailed_file *file, struct span fresh, struct window *window) {
    size_t size = size_before_zeros(set, file, fresh);
    bool is_long = fresh.size - size >= SIGNATURE_BLOCK;
    if (size < fresh.size && !window->is_at_end && is_long &&
        (file->content.is_packed || goes_on_after(set, file, file->signature.offset + fresh.size)))
        size = fresh.size; /* The zeros are a hole, which the line reader skips. */
    /* Of a few zeros at the end of a window, the next window will tell. */
    file->zeros.reaches_end = size < fresh.size && (window->is_at_end || is_long);
    window->is_at_end |= file->zeros.reaches_end;
    window->fresh = size;
}

/* Passes a long run of zeros without reading it. The line reader is left enough of them to know them for a hole. */
static bool jump_over_hole(struct file_set *set, struct tailed_file *file, struct span fresh) {
    uint64_t offset = file->signature.offset;
    if (file->zeros.data < offset + READ_SIZE || file->lines.units >= UNITS_UTF16_LE || file->pieces.bytes.size ||
        size_before_zeros(set, file, fresh))
        return false;
    counter_add(&set->sink->counters, COUNTER_HOLE_BYTES, file->zeros.data - SIGNATURE_BLOCK - offset);
    signature_jump(&file->signature, file->zeros.data - SIGNATURE_BLOCK);
    return file->is_unsaved = true;
}

/* The tail is read again with the fresh bytes, so that one read shows them to belong to the same file. */
static bool fill_window(struct file_set *set, struct tailed_file *file, size_t wanted, struct window *out) {
    const struct fingerprint *tail = &file->signature.tail;
    size_t tail_size = (size_t)tail->size, borrowed = file->pieces.bytes.size;
    out->bytes = arena_alloc(&set->batch->arena, borrowed + tail_size + wanted);
    int got = content_read(&file->content, tail->offset, out->bytes + borrowed, tail_size + wanted);
    if (got < 0 || (size_t)got < tail_size ||
        fingerprint_of((struct span){ out->bytes + borrowed, tail_size }, 0).hash != tail->hash) {
        stop_reading(set, file, got < 0 ? got : -ENOENT);
        return false;
    }
    if (borrowed) /* A file that has borrowed pieces has not been read yet, so there is no tail in between. */
        memcpy(out->bytes, file->pieces.bytes.data, borrowed);
    out->fresh = (size_t)got - tail_size;
    out->is_at_end = out->fresh < wanted;
    struct span fresh = { out->bytes + borrowed + tail_size, out->fresh };
    leave_out_space(set, file, fresh, out);
    return !jump_over_hole(set, file, fresh);
}

/* Moves the file past the first `size` bytes of `lines`, which lie in the window. */
static void consume(struct tailed_file *file, struct span lines, size_t size) {
    size_t borrowed = MIN(size, file->pieces.bytes.size), tail_size = (size_t)file->signature.tail.size;
    if (!size)
        return;
    if (borrowed)
        buffer_consume(&file->pieces.bytes, borrowed);
    signature_advance(&file->signature, span_between(lines.data + borrowed - tail_size, lines.data + size));
    file->is_unsaved = true;
}

/* Returns false if the window holds no whole record and a larger one might. */
static bool read_window(struct tail_reader *reader, struct file_set *set, struct tailed_file *file, size_t wanted) {
    struct window window;
    if (!fill_window(set, file, wanted, &window))
        return true;
    uint64_t end = file->signature.offset + window.fresh;
    struct span bytes = { window.bytes + file->signature.tail.size, file->pieces.bytes.size + window.fresh };
    if (window.is_at_end && bytes.size != file->unfinished) /* The wait starts now, however long reading was paused. */
        file->last_growth = set->now;
    file->known_end = window.is_at_end ? end : MAX(file->known_end, end);
    bool is_largest = wanted >= line_reader_max_window(reader->lines);
    struct line_window lines = { bytes,
                                 window.is_at_end ? ending_at_end(set, file)
                                 : is_largest     ? END_PIECES
                                                  : END_NOTHING,
                                 !window.is_at_end,
                                 file->name,
                                 set->sink->attrs,
                                 set->batch->records.count + LINES_PER_BATCH };
    size_t consumed = line_reader_read(reader->lines, &lines, &file->lines, set->batch);
    window.is_at_end &= set->batch->records.count < lines.enough_records;
    if (!consumed && !window.is_at_end && !is_largest)
        return false;
    consume(file, bytes, consumed);
    struct span rest = span_skip(bytes, consumed);
    if (window.is_at_end && rest.size && lend_pieces(set, file, rest)) {
        consume(file, rest, rest.size);
        rest.size = 0;
    }
    if (consumed || !file->unfinished)
        file->unfinished_since = set->now;
    file->unfinished = window.is_at_end ? rest.size : 0;
    file->is_dirty = !window.is_at_end;
    return true;
}

static void finish_if_done(struct file_set *set, struct tailed_file *file) {
    bool is_quiet = file->state == FILE_ROTATED && set->now - file->last_growth >= set->config->rotate_wait;
    if (file->is_dirty || file->unfinished || file->pieces.borrower || !(is_quiet || file->content.is_packed))
        return;
    tailed_file_enter(file, FILE_FINISHED);
    file_set_close(set, file);
}

static void read_file(struct tail_reader *reader, struct file_set *set, struct tailed_file *file) {
    bool was_open = file->content.fd >= 0;
    int check = file_set_open(set, file);
    if (check < 0 || (check = file_set_check(set, file)) < 0 || check >= CHECK_SHORT) {
        stop_reading(set, file, check < 0 ? check : -ENOENT);
        return;
    }
    file->last_read = set->now;
    /* One byte more than there should be shows whether the end has been reached. */
    uint64_t size = file->info.size, left = size - MIN(size, file->signature.offset) + 1;
    size_t wanted =
        file->content.is_packed ? READ_SIZE : (size_t)MIN(left, file->zeros.reaches_end ? SPACE_READ_SIZE : READ_SIZE);
    file->is_dirty = file->content.is_packed || size != file->signature.offset || file->pieces.bytes.size;
    while (file->is_dirty && !read_window(reader, set, file, MIN(wanted, line_reader_max_window(reader->lines))))
        wanted = MAX(wanted * 4, 4 * KIB);
    finish_if_done(set, file);
    /* A packed file would have to be unpacked from its start again, and a rotated one may be deleted at any time. */
    if (!file->content.is_packed && (file->state == FILE_FOLLOWED || !was_open))
        file_set_close_if_crowded(set, file);
}

/* Notes that the file has lines which its family's later generations must wait for. */
static void hold_family(struct intern *held, const struct tailed_file *file) {
    if (file->is_dirty && tailed_file_is_being_read(file) && !file->failure && !file->pieces.borrower)
        intern_add(held, (struct span){ (const char *)&file->family, sizeof file->family });
}

static bool is_ready(const struct file_set *set, const struct intern *held, struct tailed_file *file) {
    return file->is_dirty && is_readable(file) && !tail_reader_is_lending(set, file) &&
           intern_find(held, (struct span){ (const char *)&file->family, sizeof file->family }) == INTERN_MISSING;
}

/* Reads from the cursor to the last file. Returns false if the turn is over before that. */
static bool read_onwards(struct tail_reader *reader, struct file_set *set, size_t *visits) {
    SCOPED_INTERN struct intern held = { 0 };
    for (size_t i = 0; i < MIN(reader->cursor, set->present.count); i++)
        hold_family(&held, set->present.items[i]);
    for (; reader->cursor < set->present.count; reader->cursor++, reader->reads_in_a_row = 0) {
        struct tailed_file *file = set->present.items[reader->cursor];
        if (is_ready(set, &held, file)) {
            if (batch_size(set->batch) >= BATCH_SIZE || ++*visits > FILES_PER_TURN)
                return false;
            read_file(reader, set, file);
            if (file->is_dirty && is_readable(file) && ++reader->reads_in_a_row < READS_IN_A_ROW)
                return false;
        }
        hold_family(&held, file);
    }
    reader->cursor = 0;
    return true;
}

void tail_reader_read(struct tail_reader *reader, struct file_set *set) {
    size_t visits = 0;
    bool starts_midway = reader->cursor > 0;
    if (read_onwards(reader, set, &visits) && starts_midway)
        read_onwards(reader, set, &visits);
}

bool tail_reader_has_backlog(const struct file_set *set) {
    SCOPED_INTERN struct intern held = { 0 };
    VECTOR_EACH (file, &set->present) {
        if (is_ready(set, &held, *file))
            return true;
        hold_family(&held, *file);
    }
    return false;
}

void tail_reader_skip_to_end(struct file_set *set, struct tailed_file *file) {
    SCOPED_BUFFER struct buffer bytes = { 0 };
    int got = content_read(&file->content, 0, buffer_reserve(&bytes, READ_SIZE + 2), SIGNATURE_BLOCK);
    struct splitter start = { .rest = { bytes.data, (size_t)MAX(got, 0) }, .is_final = true };
    splitter_begin(&start, line_config_units(&set->config->lines));
    uint64_t end = file->known_end, from = (end - MIN(end, READ_SIZE)) & ~UINT64_C(1);
    got = content_read(&file->content, from, bytes.data, (size_t)(end - from));
    struct splitter lines = { .rest = { bytes.data, (size_t)MAX(got, 0) },
                              .state = start.state,
                              .max_size = READ_SIZE / 4 };
    for (struct raw_line line; splitter_next(&lines, &line);)
        continue;
    size_t skipped = (size_t)MAX(got, 0) - lines.rest.size;
    if (!skipped)
        return;
    file->lines = lines.state;
    signature_jump(&file->signature, from);
    signature_advance(&file->signature, (struct span){ bytes.data, skipped });
}

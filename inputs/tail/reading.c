/* Reading: from a file's offset to records, checking on the way that the file is still the one that was being read. */
#include "inputs/lines/container.h"
#include "inputs/tail/tracker_private.h"

#define READ_SIZE (384 * KIB)
#define BATCH_SIZE (512 * KIB)
#define FILES_PER_TURN 256
/* A file with a backlog gets this many reads in a row, since a block of lines from one file compresses best. */
#define READS_IN_A_ROW 16
/* A network file system can report a size that is too small for a while. */
#define STALE_SIZE_WAIT (3 * SECOND)
/* However its lines trickle in, a multi-line record waits at most this many timeouts. */
#define GROUP_MAX_TIMEOUTS 10

/* The file is shorter than what has been read. If it still starts the same, that is believed only once it has lasted.
 */
static void note_shortness(struct tracker *tracker, struct tailed_file *file) {
    int64_t now = clock_steady();
    file->is_dirty = false;
    file->short_since = file->short_since ? file->short_since : now;
    if (now - file->short_since > STALE_SIZE_WAIT || fingerprint_check(&file->head, &file->content) == 0)
        tracker_lose(tracker, file);
}

/* `found` is what the file now has where its tail was. */
static bool has_same_tail(struct tracker *tracker, struct tailed_file *file, struct span found) {
    if (found.size < file->tail.size)
        note_shortness(tracker, file);
    else if (fingerprint_of(found, 0).hash != file->tail.hash)
        tracker_lose(tracker, file);
    else
        file->short_since = 0;
    return !file->is_lost && !file->short_since;
}

void tracker_verify(struct tracker *tracker, struct tailed_file *file) {
    char bytes[FINGERPRINT_SIZE];
    int got = file->content.is_packed ? -1 : content_read(&file->content, file->tail.offset, bytes, file->tail.size);
    if (got < 0 || !has_same_tail(tracker, file, (struct span){ bytes, (size_t)got }))
        return;
    if (fingerprint_check(&file->head, &file->content) == 0)
        tracker_lose(tracker, file);
    else
        file->known_end = file->size;
}

static int64_t line_flush_time(const struct tracker *tracker, const struct tailed_file *file) {
    return file->last_growth + (file->is_matched ? tracker->config->line_timeout
                                                 : MIN(tracker->config->line_timeout, tracker->config->rotate_wait));
}

static int64_t group_flush_time(const struct tracker *tracker, const struct tailed_file *file) {
    int64_t timeout = tracker->config->multiline_timeout;
    return MIN(file->last_growth + timeout, file->unfinished_since + timeout * GROUP_MAX_TIMEOUTS);
}

int64_t tracker_flush_time(const struct tracker *tracker, const struct tailed_file *file) {
    if (!file->unfinished || file->has_failed)
        return TIME_NEVER;
    int64_t line = line_flush_time(tracker, file), group = group_flush_time(tracker, file);
    return group > file->last_read ? MIN(group, line) : line;
}

static enum line_ending ending_at_end(const struct tracker *tracker, const struct tailed_file *file) {
    int64_t now = clock_steady();
    if (file->content.is_packed || (file->unfinished && now >= line_flush_time(tracker, file)))
        return END_LINE;
    return file->unfinished && now >= group_flush_time(tracker, file) ? END_GROUP : END_NOTHING;
}

/* `seen` is the file's bytes from its tail to its new offset. */
static void advance(struct tailed_file *file, struct span seen) {
    if (file->head.size < FINGERPRINT_SIZE && file->tail.offset <= file->head.offset) {
        struct span head = span_first(span_skip(seen, file->head.offset - file->tail.offset), FINGERPRINT_SIZE);
        if (head.size > file->head.size)
            file->head = fingerprint_of(head, file->head.offset);
    }
    file->offset = file->tail.offset + seen.size;
    struct span tail = span_skip(seen, seen.size - MIN(seen.size, FINGERPRINT_SIZE));
    file->tail = fingerprint_of(tail, file->offset - tail.size);
    file->read_modified = file->modified;
    file->is_unsaved = true;
}

static void jump_over_hole(struct tracker *tracker, struct tailed_file *file) {
    uint64_t data = file->lines.units >= UNITS_UTF16_LE ? 0 : content_skip_hole(&file->content, file->offset);
    if (data < file->offset + READ_SIZE)
        return;
    tracker_verify(tracker, file);
    if (file->is_lost || file->short_since)
        return;
    /* The line reader is left enough NULs to know them for a hole. */
    counter_add(&tracker->sink->counters, COUNTER_HOLE_BYTES, data - FINGERPRINT_SIZE - file->offset);
    file->offset = data - FINGERPRINT_SIZE;
    file->tail = (struct fingerprint){ .offset = file->offset };
    file->is_unsaved = true;
}

/* A runtime may rotate between the pieces of one line. They then move, in this batch, to the file that goes on. */
static bool carry_to_successor(struct tracker *tracker, struct tailed_file *file, struct span pieces) {
    SCOPED_BUFFER struct buffer scratch = { 0 };
    struct container_line first;
    if (!strcmp(file->path, file->name) && file->is_matched)
        return false;
    if (!tracker->config->lines.unwrap || !span_ends_with(pieces, SPAN("\n")) ||
        !container_unwrap(span_until(pieces, '\n'), &scratch, &first))
        return false;
    VECTOR_EACH (entry, &tracker->files) {
        struct tailed_file *next = *entry;
        if (next->id > file->id && next->role == TAILED_READ && !next->is_lost && !strcmp(next->name, file->name)) {
            if (next->offset || next->carried.size)
                return false;
            buffer_append(&next->carried, pieces);
            return next->is_unsaved = true;
        }
    }
    return false;
}

struct window {
    char *bytes;  /* the tail, what was carried, then the fresh bytes */
    size_t fresh; /* how many of those */
    bool is_at_end;
};

static bool fill_window(struct tracker *tracker, struct tailed_file *file, size_t wanted, struct window *out) {
    size_t tail = file->tail.size, carried = file->carried.size;
    out->bytes = arena_alloc(&tracker->batch->arena, carried + tail + wanted);
    int got = content_read(&file->content, file->tail.offset, out->bytes + carried, tail + wanted);
    if (got < 0) {
        tracker_report(tracker, file->path, got);
        tracker_close(tracker, file);
        file->has_failed = true;
        file->is_dirty = false;
        return false;
    }
    if (!has_same_tail(tracker, file, (struct span){ out->bytes + carried, MIN((size_t)got, tail) }))
        return false;
    if (carried) /* A file that was handed pieces has not been read yet, so there is no tail in between. */
        memcpy(out->bytes, file->carried.data, carried);
    out->fresh = (size_t)got - tail;
    out->is_at_end = out->fresh < wanted;
    return true;
}

/* Returns false if the window holds no whole record and a larger one might. */
static bool read_window(struct tracker *tracker, struct tailed_file *file, size_t wanted) {
    struct window window;
    if (!fill_window(tracker, file, wanted, &window))
        return true;
    size_t carried = file->carried.size;
    if (window.is_at_end && file->unfinished && window.fresh + carried != file->unfinished)
        file->last_growth = clock_steady();
    bool is_largest = wanted >= line_reader_max_window(tracker->lines);
    struct line_window lines = { { window.bytes + file->tail.size, carried + window.fresh },
                                 window.is_at_end ? ending_at_end(tracker, file)
                                 : is_largest     ? END_PIECES
                                                  : END_NOTHING,
                                 !window.is_at_end,
                                 file->name,
                                 tracker->sink->attrs,
                                 tracker->batch->records.count + LINES_PER_BATCH };
    size_t consumed = line_reader_read(tracker->lines, &lines, &file->lines, tracker->batch);
    window.is_at_end &= tracker->batch->records.count < lines.enough_records;
    if (window.is_at_end && consumed < lines.bytes.size &&
        carry_to_successor(tracker, file, span_skip(lines.bytes, consumed)))
        consumed = lines.bytes.size;
    file->known_end = MAX(file->known_end, file->offset + window.fresh);
    if (consumed) {
        buffer_consume(&file->carried, MIN(consumed, carried));
        advance(file, (struct span){ window.bytes + carried, file->tail.size + consumed - MIN(consumed, carried) });
    }
    if (!consumed && !window.is_at_end && !is_largest)
        return false;
    file->last_read = clock_steady();
    if (consumed || !file->unfinished)
        file->unfinished_since = file->last_read;
    if (window.is_at_end && !file->unfinished) /* The wait for the rest starts now, however long reading was paused. */
        file->last_growth = consumed < lines.bytes.size ? file->last_read : file->last_growth;
    file->unfinished = window.is_at_end ? lines.bytes.size - consumed : 0;
    file->is_dirty = !window.is_at_end;
    if (consumed && !file->is_matched)
        file->last_growth = file->last_read;
    return true;
}

static void drain_if_idle(struct tracker *tracker, struct tailed_file *file) {
    bool is_idle = !file->is_matched && clock_steady() - file->last_growth >= tracker->config->rotate_wait;
    if (file->is_dirty || file->unfinished || file->is_lost || file->has_failed ||
        !(is_idle || file->content.is_packed))
        return;
    file->is_drained = file->is_unsaved = true;
    tracker_close(tracker, file);
}

static void read_file(struct tracker *tracker, struct tailed_file *file) {
    struct stat facts;
    if (tracker_open(tracker, file) < 0)
        return;
    if (fstat(file->content.fd, &facts) == 0) {
        tailed_file_observe(file, &facts);
        if ((uint64_t)facts.st_blocks * 512 + READ_SIZE < file->size)
            jump_over_hole(tracker, file);
    }
    if (file->is_lost)
        return;
    /* One byte more than there should be shows whether the end has been reached. */
    uint64_t expected = file->content.is_packed ? READ_SIZE : file->size - MIN(file->size, file->offset) + 1;
    size_t largest = line_reader_max_window(tracker->lines);
    for (size_t wanted = (size_t)MIN(expected, READ_SIZE); !read_window(tracker, file, MIN(wanted, largest));)
        wanted = MAX(wanted * 4, 4 * KIB);
    if (!file->content.is_packed && !file->is_lost && !file->short_since)
        file->known_end = MAX(file->known_end, file->size);
    drain_if_idle(tracker, file);
    if (tracker->open_files > tracker->sink->max_open_files && file->is_matched && !file->content.is_packed)
        tracker_close(tracker, file);
}

/* Lists the dirty files, except those that must wait for an older generation to be read first. */
static void list_ready(const struct tracker *tracker, struct buffer *ready) {
    SCOPED_INTERN struct intern families = { 0 };
    VECTOR_EACH (entry, &tracker->files) {
        uint32_t known = intern_count(&families);
        buffer_push(ready, (char)((*entry)->is_dirty && (*entry)->role == TAILED_READ &&
                                  intern_add(&families, (struct span){ (const char *)&(*entry)->family,
                                                                       sizeof(uint64_t) }) == known));
    }
}

static bool has_dirty(const struct tracker *tracker) {
    VECTOR_EACH (file, &tracker->files)
        if ((*file)->is_dirty)
            return true;
    return false;
}

void tracker_read(struct tracker *tracker) {
    size_t count = tracker->files.count, visits = 0;
    /* An older generation that turns out to be at its end lets the next one go in the same turn. */
    for (bool may_unblock = true; may_unblock && !tracker->needs_scan;) {
        SCOPED_BUFFER struct buffer ready = { 0 };
        list_ready(tracker, &ready);
        may_unblock = false;
        for (size_t step = 0; step < count; step++) {
            if (batch_size(tracker->batch) >= BATCH_SIZE || visits >= FILES_PER_TURN)
                return;
            size_t index = tracker->cursor %= count;
            struct tailed_file *file = tracker->files.items[index];
            if (span_at(buffer_span(&ready), index)) {
                read_file(tracker, file);
                visits++;
                if (file->is_dirty && ++tracker->reads_in_a_row < READS_IN_A_ROW)
                    return;
                may_unblock |= !file->is_dirty;
            }
            tracker->reads_in_a_row = 0;
            tracker->cursor++;
        }
    }
    if (!has_dirty(tracker))
        tracker->cursor = 0; /* So that files which change together are read oldest first. */
}

void tracker_skip_to_end(struct tracker *tracker, struct tailed_file *file) {
    SCOPED_BUFFER struct buffer bytes = { 0 };
    int got = content_read(&file->content, 0, buffer_reserve(&bytes, FINGERPRINT_SIZE), FINGERPRINT_SIZE);
    struct splitter start = { .rest = { bytes.data, (size_t)MAX(got, 0) }, .is_final = true };
    splitter_begin(&start, line_config_units(&tracker->config->lines));
    uint64_t from = (file->known_end - MIN(file->known_end, READ_SIZE)) & ~UINT64_C(1);
    got = content_read(&file->content, from, buffer_reserve(&bytes, READ_SIZE + 2), (size_t)(file->known_end - from));
    struct splitter end = { .rest = { bytes.data, (size_t)MAX(got, 0) },
                            .state = start.state,
                            .max_size = READ_SIZE / 4 };
    for (struct raw_line line; splitter_next(&end, &line);)
        continue;
    size_t skipped = (size_t)MAX(got, 0) - end.rest.size;
    if (!skipped)
        return;
    file->tail = (struct fingerprint){ .offset = from };
    file->lines = end.state;
    advance(file, (struct span){ bytes.data, skipped });
}

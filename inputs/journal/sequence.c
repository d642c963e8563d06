#include "inputs/journal/sequence.h"

static struct span directory_of(const struct journal_file *file) {
    const char *path = file->position.path, *slash = strrchr(path, '/');
    return span_between(path, slash ? slash + 1 : path);
}

/* Returns the part of the name that rotation keeps, such as "system" or "user-1000". */
static struct span stem_of(const struct journal_file *file) {
    struct span name = span_until(span_of(file->position.path + directory_of(file).size), '@');
    return span_ends_with(name, SPAN(".journal")) ? span_first(name, name.size - strlen(".journal")) : name;
}

/* Whether one file could have replaced the other. A position that has no path fits any name. */
static bool is_same_series(const struct journal_file *a, const struct journal_file *b) {
    return a != b && journal_id_equal(a->position.sequence, b->position.sequence) &&
           (!*a->position.path || span_equal(stem_of(a), stem_of(b)));
}

static bool is_journalds(const struct journal_file *file) {
    return span_equal(stem_of(file), SPAN("system")) || span_starts_with(stem_of(file), SPAN("user-"));
}

static bool is_same_directory(const struct journal_file *a, const struct journal_file *b) {
    return span_equal(directory_of(a), directory_of(b));
}

/* One journald writes the system's file and the users' files side by side. */
static bool are_siblings(const struct journal_file *a, const struct journal_file *b) {
    return is_journalds(a) && is_journalds(b) && !span_equal(stem_of(a), stem_of(b)) && is_same_directory(a, b);
}

/* Siblings are numbered by one counter, even where their sequence IDs differ. */
static bool shares_counter(const struct journal_file *a, const struct journal_file *b) {
    return journal_id_equal(a->position.sequence, b->position.sequence) || are_siblings(a, b);
}

bool journal_has_direct_successor(const journal_file_list *files, const struct journal_file *file) {
    VECTOR_EACH (other, files) {
        const struct journal_header *header = &(*other)->header;
        if ((*other)->is_listed && is_same_series(file, *other) &&
            (header->head ? header->head - 1 : header->tail) == file->position.last.seqnum)
            return true;
    }
    return false;
}

/* systemd renames such a file before it leaves it, so under this name it may always get more entries. */
static bool has_systemds_name(const struct journal_file *file) {
    return is_journalds(file) || span_starts_with(stem_of(file), SPAN("remote-"));
}

/* A file that continues a sequence of its own belongs to another writer, which has merely rotated. */
static bool may_take_over(const struct journal_file *other, const struct journal_file *file) {
    return is_same_directory(file, other) &&
           (is_same_series(file, other) || (!has_systemds_name(file) && other->position.head == 1));
}

bool journal_was_superseded(const journal_file_list *files, const struct journal_file *file) {
    const struct journal_mark *last = &file->position.last;
    VECTOR_EACH (other, files) {
        const struct journal_mark *first = &(*other)->position.boot_first;
        if (last->seqnum == file->position.tail && journal_id_equal(first->boot, last->boot) &&
            first->monotonic > last->monotonic && may_take_over(*other, file))
            return true;
    }
    return false;
}

bool journal_follows_unseen_file(const journal_file_list *files, const struct journal_file *file) {
    uint64_t previous = file->header.head - 1;
    bool has_predecessor = false;
    VECTOR_EACH (other, files) {
        uint64_t head = (*other)->position.head ? (*other)->position.head : (*other)->header.head;
        uint64_t tail = (*other)->position.tail;
        if (head && head <= previous && previous <= tail && shares_counter(*other, file))
            return false;
        has_predecessor |= head && tail < previous && is_same_series(*other, file);
    }
    return has_predecessor;
}

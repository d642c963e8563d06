#include "inputs/journal/copies.h"

/* Whether the entry's time lies within the stretch of one boot that has been read at this position. */
static bool is_within(const struct journal_position *read, const struct journal_mark *entry) {
    return entry->monotonic <= read->last.monotonic && entry->monotonic >= read->boot_first.monotonic &&
           read->last.seqnum && journal_id_equal(entry->boot, read->last.boot) &&
           (entry->monotonic < read->last.monotonic || entry->ordinal <= read->last.ordinal);
}

/*
 * Counts the entries within the stretch from `entry` on, where the journal is. It stops once past the stretch's count.
 */
static uint64_t count_within(sd_journal *journal, const struct journal_position *read, struct journal_mark entry) {
    uint64_t count = 0;
    while (is_within(read, &entry) && ++count <= read->boot_count) {
        struct journal_mark previous = entry;
        if (!journal_step(journal, &entry))
            break;
        entry.ordinal += journal_mark_is_simultaneous(&entry, &previous) ? previous.ordinal : 0;
    }
    return count;
}

/*
 * Returns the sequence number at which the journal starts to repeat the stretch, or 0. Files of one boot overlap in
 * time without being copies, as the system's and a user's do. A copy has one end of the stretch, though perhaps not yet
 * the other, and no more entries within it than the original had.
 */
static uint64_t find_repetition(sd_journal *journal, const struct journal_position *read) {
    struct journal_mark first;
    bool has_end =
        journal_go_to_entry(journal, &read->boot_first, &first) ||
        (journal_go_to_entry(journal, &read->last, &first) && journal_go_to_time(journal, &read->boot_first, &first));
    bool has_more =
        has_end && read->boot_count != JOURNAL_COUNT_UNKNOWN && count_within(journal, read, first) > read->boot_count;
    return has_end && !has_more ? first.seqnum : 0;
}

static struct journal_overlap *find_overlap(struct journal_file *file, const struct journal_file *other) {
    VECTOR_EACH (overlap, &file->overlaps)
        if (journal_id_equal(overlap->other, other->id))
            return overlap;
    VECTOR_PUSH(&file->overlaps, (struct journal_overlap){ .other = other->id });
    return VECTOR_LAST(&file->overlaps);
}

/* A file that is no copy stays so. A copy is checked again when more of the original has been read. */
static bool is_copy_of(struct journal_file *file, const struct journal_file *other) {
    struct journal_overlap *overlap = find_overlap(file, other);
    if (!overlap->other_seqnum || (overlap->start && overlap->other_seqnum != other->position.last.seqnum)) {
        SCOPED_JOURNAL sd_journal *journal = NULL;
        if (journal_file_view(file, &journal) < 0)
            return false;
        overlap->start = find_repetition(journal, &other->position);
        /* Within the stretch's first instant, the copy of its first entry may still be to come. */
        bool is_early = !overlap->start && journal_mark_is_simultaneous(&file->next, &other->position.boot_first);
        overlap->other_seqnum = is_early ? 0 : other->position.last.seqnum;
    }
    return overlap->start && file->next.seqnum >= overlap->start;
}

bool journal_is_copy(const journal_file_list *files, struct journal_file *file) {
    VECTOR_EACH (other, files) {
        const struct journal_position *read = &(*other)->position;
        if (*other != file && is_within(read, &file->next) &&
            (journal_mark_is_same_entry(&file->next, &read->last) || is_copy_of(file, *other)))
            return true;
    }
    return false;
}

bool journal_is_continued_in_copy(const journal_file_list *files, const struct journal_file *file) {
    VECTOR_EACH (other, files) {
        SCOPED_JOURNAL sd_journal *journal = NULL;
        struct journal_mark found;
        if (file->position.last.seqnum && (*other)->is_listed && journal_file_view(*other, &journal) == 0 &&
            journal_go_to_entry(journal, &file->position.last, &found))
            return true;
    }
    return false;
}

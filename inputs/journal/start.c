#include "inputs/journal/start.h"

static bool go_to_start_of_boot(sd_journal *journal, struct journal_id boot, struct journal_mark *out) {
    return journal_go_to_time(journal, &(struct journal_mark){ .boot = boot }, out) &&
           journal_id_equal(out->boot, boot);
}

/* Sets the file's position to just after `entry`, which `journal` is at. */
static void start_after(struct journal_file *file, sd_journal *journal, struct journal_mark entry) {
    struct journal_position *position = &file->position;
    for (struct journal_mark earlier;
         journal_step_back(journal, &earlier) && journal_mark_is_simultaneous(&earlier, &entry);)
        entry.ordinal++;
    position->last = file->next = entry;
    position->count = position->boot_count = JOURNAL_COUNT_UNKNOWN;
    if (!go_to_start_of_boot(journal, entry.boot, &position->boot_first))
        position->boot_first = entry;
}

void journal_start_at_end(struct journal_file *file) {
    SCOPED_JOURNAL sd_journal *journal = NULL;
    struct journal_mark last;
    if (journal_file_view(file, &journal) == 0 && journal_go_to_last(journal, &last))
        start_after(file, journal, last);
}

/* Goes to the last entry that sorts up to the cursor, in a file of another sequence than the cursor's. */
static bool go_to_last_before(sd_journal *journal, const struct journal_mark *cursor, struct journal_mark *out) {
    struct journal_id boot = journal_this_boot();
    if (journal_go_to_entry(journal, cursor, out))
        return true;
    if (!(journal_go_to_time(journal, cursor, out) ? journal_step_back(journal, out)
                                                   : journal_go_to_last(journal, out)))
        return false;
    if (!journal_id_equal(out->boot, boot) || journal_id_equal(cursor->boot, boot))
        return true;
    /* The running boot comes after the cursor's, even if its clock says otherwise. */
    return go_to_start_of_boot(journal, boot, out) && journal_step_back(journal, out);
}

void journal_start_at_cursor(struct journal_file *file, struct journal_id sequence, const struct journal_mark *cursor) {
    SCOPED_JOURNAL sd_journal *journal = NULL;
    struct journal_mark last;
    if (journal_file_view(file, &journal) < 0)
        return;
    bool has_read_any = !journal_id_equal(sequence, file->position.sequence) ? go_to_last_before(journal, cursor, &last)
                        : journal_go_to_seqnum(journal, sequence, cursor->seqnum + 1, &last)
                            ? journal_step_back(journal, &last)
                            : journal_go_to_last(journal, &last);
    if (has_read_any)
        start_after(file, journal, last);
}

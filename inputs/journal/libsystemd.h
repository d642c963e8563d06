/* The calls into libsystemd, which is loaded when a journal input opens, and moving among the entries of one file. */
#pragma once

#include <systemd/sd-journal.h>

#include "core/base/library.h"
#include "inputs/journal/position.h"

/* clang-format off */
#define LIBSYSTEMD_FUNCTIONS(X)                                                                                       \
    X(sd_id128_get_boot) X(sd_id128_get_machine) X(sd_journal_close) X(sd_journal_enumerate_available_data)           \
    X(sd_journal_get_cursor) X(sd_journal_next) X(sd_journal_open_files) X(sd_journal_previous)                       \
    X(sd_journal_restart_data) X(sd_journal_seek_cursor) X(sd_journal_seek_tail) X(sd_journal_set_data_threshold)
/* clang-format on */

extern struct libsystemd { LIBSYSTEMD_FUNCTIONS(LIBRARY_POINTER) } libsystemd;

int libsystemd_load(struct error *error);

/* Each gives zeros if the host has no such ID. */
struct journal_id journal_this_machine(void);
struct journal_id journal_this_boot(void);

void journal_close(sd_journal **journal);
#define SCOPED_JOURNAL SCOPED(journal_close)

/* Each of these moves to an entry and gives its mark, with the ordinal 1. False if there is no such entry. */
bool journal_step(sd_journal *journal, struct journal_mark *out);
bool journal_step_back(sd_journal *journal, struct journal_mark *out);
bool journal_go_to_last(sd_journal *journal, struct journal_mark *out);
/* These go to the first entry at or after a place. */
bool journal_go_to_seqnum(sd_journal *journal, struct journal_id sequence, uint64_t seqnum, struct journal_mark *out);
bool journal_go_to_realtime(sd_journal *journal, uint64_t realtime, struct journal_mark *out);
/* By the monotonic time if the file has entries of that boot, and else by the wall clock. */
bool journal_go_to_time(sd_journal *journal, const struct journal_mark *time, struct journal_mark *out);
/* Goes to this entry, or to a copy of it. */
bool journal_go_to_entry(sd_journal *journal, const struct journal_mark *wanted, struct journal_mark *out);

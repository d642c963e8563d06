/*
 * The calls into libsystemd, which is loaded when a journal input opens, and helpers that move among the entries of one
 * file. The caller owns each handle, and uses it only on the thread that opened it.
 */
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

/* These two return zeros if the host has no such ID. */
struct journal_id journal_this_machine(void);
struct journal_id journal_this_boot(void);

void journal_close(sd_journal **journal);
#define SCOPED_JOURNAL SCOPED(journal_close)

/* Each function below moves to an entry and gives its mark, with the ordinal 1. It returns false if there is none. */
bool journal_step(sd_journal *journal, struct journal_mark *out);
bool journal_step_back(sd_journal *journal, struct journal_mark *out);
bool journal_go_to_last(sd_journal *journal, struct journal_mark *out);
/* These three go to the first entry at or after a sequence number or a time. */
bool journal_go_to_seqnum(sd_journal *journal, struct journal_id sequence, uint64_t seqnum, struct journal_mark *out);
bool journal_go_to_realtime(sd_journal *journal, uint64_t realtime, struct journal_mark *out);
/* This one goes by the monotonic time if the file has entries of that boot, and else by the wall clock. */
bool journal_go_to_time(sd_journal *journal, const struct journal_mark *time, struct journal_mark *out);
/* Goes to the entry `wanted`, or to a copy of it. */
bool journal_go_to_entry(sd_journal *journal, const struct journal_mark *wanted, struct journal_mark *out);

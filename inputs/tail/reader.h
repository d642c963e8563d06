/*
 * The part of a tracker that reads: from each file's offset to records. It never decides what a file is. When a file
 * does not hold what it should, the reader marks it as suspect and asks for a scan. It runs during a turn.
 */
#pragma once

#include "inputs/tail/file_set.h"

struct tail_reader {
    struct line_reader *lines;
    size_t cursor, reads_in_a_row; /* whose turn it is among the present files */
};

/* Reads from the dirty files in turn, up to a batch's size. */
void tail_reader_read(struct tail_reader *reader, struct file_set *set);
/* Whether another call would find something to read at once. */
bool tail_reader_has_backlog(const struct file_set *set);
/* When the file is to be read again even if no change is reported, or TIME_NEVER. */
int64_t tail_reader_due_time(const struct file_set *set, const struct tailed_file *file);
/* Whether the file's position must stay as it was stored, because a successor has yet to use its last pieces. */
bool tail_reader_is_lending(const struct file_set *set, struct tailed_file *file);
/* Moves an open file's offset to the end of its last whole line. */
void tail_reader_skip_to_end(struct file_set *set, struct tailed_file *file);

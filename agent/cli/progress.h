/* A command's progress bar on stderr, which is drawn only if stderr is a terminal. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

struct progress {
    bool is_shown, is_drawn;
    bool has_log_lines; /* without a terminal, the progress is logged every few seconds */
    uint64_t total;     /* 0 if unknown */
    int64_t started, next_draw;
};

struct progress progress_start(uint64_t total);
/* `done` is in the unit of `total`. */
void progress_update(struct progress *progress, uint64_t done, uint64_t bytes, uint64_t records);
/* Takes the bar off the screen, until the next update. */
void progress_clear(struct progress *progress);

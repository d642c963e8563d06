/* A progress bar on stderr, drawn only if that is a terminal. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

struct progress {
    bool is_shown, is_drawn;
    uint64_t total; /* bytes; 0 if unknown */
    int64_t started, next_draw;
};

struct progress progress_start(uint64_t total);
void progress_update(struct progress *progress, uint64_t done, uint64_t records);
/* Takes the bar off the screen, until the next update. */
void progress_clear(struct progress *progress);

#include "agent/cli/progress.h"

#include <stdio.h>
#include <unistd.h>

#include "core/base/clock.h"
#include "core/base/log.h"
#include "core/text/number.h"

#define BAR_WIDTH 24
#define DRAW_INTERVAL (100 * MILLISECOND)
#define LOG_INTERVAL (5 * SECOND)

struct progress progress_start(uint64_t total) {
    return (struct progress){ .is_shown = isatty(STDERR_FILENO), .total = total, .started = clock_steady() };
}

void progress_update(struct progress *progress, uint64_t done, uint64_t bytes, uint64_t records) {
    int64_t now = clock_steady();
    if (!progress->is_shown && progress->has_log_lines &&
        now >= MAX(progress->next_draw, progress->started + LOG_INTERVAL)) {
        progress->next_draw = now + LOG_INTERVAL;
        log_info("%llu of %llu done", (unsigned long long)done, (unsigned long long)progress->total);
    }
    if (!progress->is_shown || (now < progress->next_draw && done != progress->total))
        return;
    progress->next_draw = now + DRAW_INTERVAL;
    progress->is_drawn = true;
    SCOPED_BUFFER struct buffer line = { 0 };
    if (progress->total) {
        double part = MIN((double)done / (double)progress->total, 1);
        buffer_push(&line, '[');
        for (int i = 0; i < BAR_WIDTH; i++)
            buffer_push(&line, i < part * BAR_WIDTH ? '#' : '-');
        buffer_format(&line, "] %3.0f%%  ", part * 100);
    }
    double seconds = MAX((double)(now - progress->started) / SECOND, 0.001);
    fprintf(stderr, "\r%s%s  %llu records  %s/s\x1b[K", buffer_string(&line), number_size_text(bytes).text,
            (unsigned long long)records, number_size_text((uint64_t)((double)bytes / seconds)).text);
}

void progress_clear(struct progress *progress) {
    if (progress->is_drawn)
        fputs("\r\x1b[K", stderr);
    progress->is_drawn = false;
}

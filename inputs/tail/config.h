/* The settings of a tail input. The configuration owns them, and they do not change while the input uses them. */
#pragma once

#include "inputs/lines/line_reader.h"

enum tail_start { START_BEGINNING, START_END };

struct tail_config {
    struct line_config lines;
    string_list paths, exclude;
    bool takes_leftovers;
    int start;
    int64_t ignore_older, poll_interval, line_timeout, multiline_timeout, rotate_wait;
    uint64_t max_pinned;
};

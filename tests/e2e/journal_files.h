/* Journal files for tests, which systemd-journal-remote writes below the directory "journal". */
#pragma once

#include "tests/support/rig.h"

#define JOURNAL(more) "inputs: {system: {type: journal, directory: journal" more "}}\n"

/* Entry n says "line n". It is an error if n is odd, and its times are n microseconds after the start of its boot. */
struct entries {
    const char *file; /* without ".journal" */
    size_t first, last;
    size_t step;           /* 1 by default */
    size_t per_instant;    /* so many entries in a row have the same times; 1 by default */
    const char *boot;      /* 32 hex digits */
    int64_t clock_seconds; /* how far the wall clock is set forward */
};

#define OTHER_BOOT "fedcba9876543210fedcba9876543210"

void journal_write(struct entries entries);
#define add_entries(name, ...) journal_write((struct entries){ .file = name, __VA_ARGS__ })
/* As journald does: the file is renamed to `archive`, and an empty one that continues its sequence takes its name. */
void journal_rotate(const char *file, const char *archive);
/* The agent must come to have exactly the lines from 1 to `count`, in any order, and so many gaps. */
void assert_each_once(const struct rig *rig, size_t count, long long gaps);

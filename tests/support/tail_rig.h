/* An agent whose input "app" follows files in the directory logs/. */
#pragma once

#include "tests/support/rig.h"

#define QUICK "rotate_wait: 300ms, line_timeout: 1h"

/* `paths` is a pattern within logs/, and `more` has further keys of the input. */
struct rig *tail_configure(const char *paths, const char *more);
struct rig *tail_start(const char *paths, const char *more);
/* Appends the lines with these numbers to a file in logs/. */
void add_lines(const char *name, size_t first, size_t last);
/* Lines 1 to `count` are there once each and in order, and a restart adds none. It leaves the agent stopped. */
void assert_exact(struct rig *rig, size_t count);
/* Sends SIGSTOP, and waits until that has taken effect. */
void rig_freeze(const struct rig *rig);

/*
 * Stands in for core/base/disk.h, for core/base/clock.h and for SQLite's files. Calls go through to the real files,
 * unless one is to fail; beside them it keeps what a power cut would leave: what has been synced, and what has only
 * been asked for. A failed sync loses the writes before it, as it may on Linux.
 */
#pragma once

#include "tests/support/dice.h"

enum fault { FAULT_NO_SPACE, FAULT_IO_ERROR, FAULT_SHORT_WRITE, FAULT_COUNT };

/* What becomes of the changes that were not synced. */
enum power_cut {
    CUT_DROPS_ALL,
    CUT_KEEPS_ALL, /* as when only the process dies */
    CUT_TEARS,     /* a first part of them, the last one in part */
    CUT_REORDERS,  /* any of them, sector by sector */
    CUT_COUNT,
};

struct simulation {
    bool is_on;
    size_t calls; /* so far */
    size_t first_failure, failures;
    enum fault fault;
    void (*before_call)(void); /* runs with the simulation off */
    int64_t wall_offset, steady_offset;
};

extern struct simulation simulation;

/* Starts following the directory `root`, whose present contents count as synced. */
void simulation_start(const char *root);
void simulation_stop(void);
/* Writes what a power cut would leave now into the new directory `path`. */
void simulation_cut_power(enum power_cut cut, struct dice *dice, const char *path);

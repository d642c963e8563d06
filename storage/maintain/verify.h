/*
 * Checks the chunks, the checkpoint and the index, and decodes every block. It runs in the process of `logyard verify`
 * and changes nothing, so a writer may be running.
 */
#pragma once

#include "storage/chunk/data_dir.h"

struct verification {
    /* Gets a line about each thing that is wrong. */
    void (*report)(void *context, const char *finding);
    void *context;

    uint64_t chunks, records, findings;
};

/* Fails only if the check itself could not be made. */
int verify_data_dir(const struct data_dir *dir, struct verification *verification, struct error *error);

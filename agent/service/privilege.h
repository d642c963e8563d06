/* Which user the process acts as. */
#pragma once

#include "core/base/error.h"

/* Becomes the user of this name or number, with its groups and for good. First it gives it a new data directory. */
int privilege_drop(const char *name, const char *data_dir, struct error *error);

/*
 * Fails where privilege_drop would for root, and changes no file. Root then acts as that user, so that what it tries
 * next is what the agent would meet.
 */
int privilege_try(const char *name, const char *data_dir, struct error *error);

/*
 * For root: has this thread, and those that it starts, use files as the owner of `data_dir`, so that what a command
 * writes there stays of use to the agent. NULL goes back.
 */
void privilege_act_as_owner(const char *data_dir);

/* Changes the user that the process acts as when it was started as root. The main thread calls these functions. */
#pragma once

#include "core/base/error.h"

/*
 * Makes the process the user of this name or number, with that user's groups, for good. Before that it creates the data
 * directory if need be, and gives it to the user if it is empty.
 */
int privilege_drop(const char *name, const char *data_dir, struct error *error);

/*
 * For `logyard check`: fails where privilege_drop would fail for root, but changes no file. Afterwards root accesses
 * files as that user, so that later checks meet what the agent would meet.
 */
int privilege_try(const char *name, const char *data_dir, struct error *error);

/*
 * If the process is root, makes this thread and the threads that it starts access files as the owner of `data_dir`, so
 * that the agent can still use what a command writes there. NULL switches back to root.
 */
void privilege_act_as_owner(const char *data_dir);

/* Appends to a file, a pipe or stdout. In a file, lines count as delivered once they are synced. */
#pragma once

#include "outputs/destination.h"

/* Sets the destination's transport and place. It borrows `path`, which is NULL for stdout. */
void file_transport_open(struct destination *destination, const char *path);

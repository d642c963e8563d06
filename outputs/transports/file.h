/*
 * The transport that appends to a file, a pipe or stdout. In a file, lines count as delivered once they are synced, and
 * in a pipe once they are written. The destination owns it, and the sending thread blocks in its writes and syncs.
 */
#pragma once

#include "outputs/destination.h"

/* Sets the destination's transport and place. `path` is NULL for stdout, and must outlive the transport. */
void file_transport_open(struct destination *destination, const char *path);

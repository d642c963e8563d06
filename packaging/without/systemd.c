/* Stands in for the journal input in a build without libsystemd, and reports that the library was left out. */
#include "core/base/library.h"
#include "inputs/input.h"

const struct input_kind journal_input = { "journal", .help = LIBRARY_LEFT_OUT("libsystemd") };

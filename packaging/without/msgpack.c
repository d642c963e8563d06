/* Stands in for the forward input in a build without msgpack-c, and reports that the library was left out. */
#include "core/base/library.h"
#include "inputs/input.h"

const struct input_kind forward_input = { "forward", .help = LIBRARY_LEFT_OUT("msgpack-c") };

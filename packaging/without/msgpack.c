#include "core/base/library.h"
#include "inputs/input.h"

const struct input_kind forward_input = { "forward", .help = LIBRARY_LEFT_OUT("msgpack-c") };

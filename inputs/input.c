#include "inputs/input.h"

const struct input_kind *const input_kinds[] = { &syslog_input, &tail_input, &otlp_input, NULL };

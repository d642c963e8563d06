/*
 * The level in the header of a line of text. The header is what stands before the running text: times, numbers, names
 * and bracketed fields. A level word counts there when it is marked: by capitals, brackets, a colon or its own column.
 */
#pragma once

#include "core/level.h"

enum level line_header_level(struct span line);

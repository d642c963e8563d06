/*
 * Decides what is to be done about each file: whether a new one is read, held back, passed over or ignored, and what
 * the loss of a known one means. It goes by the evidence alone, does no I/O, and changes no file.
 */
#pragma once

#include "inputs/tail/evidence.h"

/* Sets `action` and `other` of each observation. */
void decide_actions(struct evidence *evidence);

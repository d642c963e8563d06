/* Runs the steps of one scan, as evidence.h lists them, and carries out what is decided. It runs during a turn. */
#pragma once

#include "inputs/tail/survey.h"

/*
 * Adds the directories to watch to `watched`. Returns whether a judgement is pending, so that a scan should follow
 * soon.
 */
bool scan_run(struct survey *survey, string_list *watched);

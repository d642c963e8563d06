/*
 * The step of a scan that finds out where each known file is and whether it still holds what was read of it, and that
 * takes a first look into the files that are new. It judges nothing. It blocks on the disk, and runs during a turn.
 */
#pragma once

#include "inputs/tail/survey.h"

/*
 * Fills `evidence->files`, after survey_walk. It updates the paths, sizes and times of the known files. A new file is
 * in no list of the set yet: the caller takes it over.
 */
void observe_files(struct survey *survey, struct evidence *evidence);

/* The step of a scan that compares the content of files. It blocks on the disk, and runs during a turn. */
#pragma once

#include "inputs/tail/evidence.h"
#include "inputs/tail/file_set.h"

/* Fills in each pair's findings, and checks that each new packed file is whole. */
void compare_files(struct file_set *set, struct evidence *evidence);

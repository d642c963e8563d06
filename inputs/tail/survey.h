/*
 * The step of a scan that reads directories: which files the patterns lead to, and which files beside them may be
 * rotated ones. It opens no file. The tracker owns the survey, and uses it only during a turn.
 */
#pragma once

#include "inputs/tail/evidence.h"
#include "inputs/tail/file_set.h"

enum entry_kind {
    ENTRY_MATCHED,
    ENTRY_ROTATED, /* it has a name that rotation makes of a followed one */
    ENTRY_OTHER,   /* it is listed only because a known file may have moved there */
};

struct entry {
    enum entry_kind kind;
    char *path;
    char *name;   /* for ENTRY_ROTATED, the followed name */
    char *target; /* what the followed name leads to, if it is a link */
    struct file_info info;
};

struct listing {
    int64_t modified; /* the directory's time when it was last listed, or 0 if it has to be listed again */
    enum surroundings surroundings;
    bool is_urgent;   /* a followed file has appeared in it */
    bool has_vacancy; /* a known file has left its place in it */
};

struct directories {
    struct intern paths;
    VECTOR(struct listing) listings;
};

struct survey {
    struct file_set *set;
    struct tail_coverage coverage;         /* as the settings have it now */
    struct tail_coverage earlier_coverage; /* as of the last scan, in any run */
    bool is_first;                         /* no scan has ended since the settings were given */
    char *data_dir;
    struct directories earlier; /* of the scan before */

    /* The scan at hand. */
    struct directories directories;
    VECTOR(struct entry) entries;
};

/* Set `set` first. It leaves `earlier_coverage` empty, for the caller to load. */
void survey_configure(struct survey *survey, const struct tail_config *config);
/* Adds an entry for each match of the patterns, and the directories to watch to `watched`, sorted. */
void survey_walk(struct survey *survey, string_list *watched);
/* Has the directory of `path` listed even if it seems unchanged. With `has_vacancy`, its other files are added too. */
void survey_ask_beside(struct survey *survey, const char *path, bool has_vacancy);
/* Has the directory of `path` listed if it has changed. */
void survey_include(struct survey *survey, const char *path);
/* Lists the directories that have changed or were asked for, and adds entries for what no pattern matches there. */
void survey_list(struct survey *survey);
/* For the directory of `path`. With `must_be_settled`, one that has changed in the last seconds counts as changing. */
enum surroundings survey_surroundings(const struct survey *survey, const char *path, bool must_be_settled);
/* Ends a scan. */
void survey_end(struct survey *survey);
void survey_free(struct survey *survey);

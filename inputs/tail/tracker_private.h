/* What the parts of the tracker share. */
#pragma once

#include "core/intern.h"
#include "core/log.h"
#include "inputs/tail/tailed_file.h"
#include "inputs/tail/tracker.h"

/* A rotation takes several steps, so what a scan misses in the middle of one is looked for again by the next ones. */
#define SUCCESSOR_SEARCH_TIME (5 * SECOND)

struct sighting {
    char *path;
    struct stat facts;
    uint64_t family; /* in a listing, as a tailed file has it */
};

typedef VECTOR(struct sighting) sighting_list;

struct tracker {
    const struct tail_config *config;
    struct batch_sink *sink;
    string_list patterns, earlier_patterns; /* absolute; the latter are those of the last scan, in any run */
    char *key_prefix, *data_dir;
    struct line_reader *lines;

    tailed_file_list files;   /* older generations first */
    tailed_file_list dormant; /* left out by the settings; they keep their positions, and are not looked at */
    uint64_t last_id;
    size_t open_files, lost_files, cursor, reads_in_a_row;
    bool has_new_settings; /* since the last scan */

    bool needs_scan;
    struct intern inodes; /* as of the last scan, numbered as `by_inode` */
    tailed_file_list by_inode;
    char *listed_directory; /* the one that `listing` is of, during a scan */
    sighting_list listing;
    struct intern reported; /* paths whose failure has been counted */
    struct log_limit gap_limit, report_limit;
    struct batch *batch; /* of the turn at hand */
};

/* tracker.c */
struct tailed_file *tracker_add(struct tracker *tracker, const char *name, const char *path, const struct stat *facts);
/* Opens the file unless it is open. Fails, and marks it lost, if its path has other content now. */
int tracker_open(struct tracker *tracker, struct tailed_file *file);
void tracker_close(struct tracker *tracker, struct tailed_file *file);
void tracker_lose(struct tracker *tracker, struct tailed_file *file);
void tracker_report(struct tracker *tracker, const char *path, int status);
void tracker_count_gap(struct tracker *tracker, const struct tailed_file *file, const char *what);

/* resumption.c */
/* Makes the stored positions its files. Those that it had already stay open. */
void tracker_resume(struct tracker *tracker);
/* Returns the dormant file, if there is one, that a pattern has led to under another name. */
struct tailed_file *tracker_wake(struct tracker *tracker, const struct sighting *match);
/* Forgets those of which nothing is left. */
void tracker_thin_dormant(struct tracker *tracker);

/* scan.c */
void tracker_scan(struct tracker *tracker, string_list *directories);
/* NULL if no known file is there. */
struct tailed_file *tracker_find(const struct tracker *tracker, const struct stat *facts);
void tracker_index(struct tracker *tracker, struct tailed_file *file);
void tracker_index_all(struct tracker *tracker);
bool tracker_excludes(const struct tracker *tracker, const char *path);
void sighting_list_sort_by_age(sighting_list *list);
void sighting_list_free(sighting_list *list);

/* succession.c */
/* Works out whether a TAILED_NEW file is really new, a known one under another inode, or a copy. */
void tracker_identify(struct tracker *tracker, struct tailed_file *file);
/* Looks beside a lost file's last path for its content. */
void tracker_search_for(struct tracker *tracker, struct tailed_file *file);
/* Whether it came after a known file that has been rotated. */
bool tracker_is_successor(const struct tracker *tracker, const struct tailed_file *file);
/* Adds the generations that came after `file` and were rotated away before any scan saw them. */
void tracker_add_missed(struct tracker *tracker, const struct tailed_file *file, const sighting_list *matches);

/* reading.c */
/* Reads from the dirty files in turn, up to a batch's size. */
void tracker_read(struct tracker *tracker);
/* Marks an open file as lost if it no longer has its content. */
void tracker_verify(struct tracker *tracker, struct tailed_file *file);
/* When an unfinished record of this file is to be taken as it is, or TIME_NEVER. */
int64_t tracker_flush_time(const struct tracker *tracker, const struct tailed_file *file);
/* Sets a file's position to the end of its last whole line. */
void tracker_skip_to_end(struct tracker *tracker, struct tailed_file *file);

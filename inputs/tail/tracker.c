#include "inputs/tail/tracker.h"

#include "inputs/tail/reader.h"
#include "inputs/tail/scan.h"

#define PENDING_SCAN_DELAY (250 * MILLISECOND)

struct tracker {
    struct file_set set;
    struct survey survey;
    struct tail_reader reader;
    int64_t next_scan; /* for a judgement that has been put off, or TIME_NEVER */
};

struct tracker *tracker_new(struct batch_sink *sink) {
    struct tracker *tracker = memory_zeroed(sizeof *tracker);
    tracker->set.sink = tracker->set.problems.sink = sink;
    tracker->survey.set = &tracker->set;
    return tracker;
}

void tracker_configure(struct tracker *tracker, const struct tail_config *config) {
    struct file_set *set = &tracker->set;
    line_reader_free(tracker->reader.lines);
    tracker->reader.lines = line_reader_new(&config->lines, set->sink->max_record_size, &set->sink->counters);
    set->config = config;
    set->needs_scan = true;
    survey_configure(&tracker->survey, config);
    file_set_load(set, &tracker->survey.earlier_coverage);
}

void tracker_free(struct tracker *tracker) {
    line_reader_free(tracker->reader.lines);
    survey_free(&tracker->survey);
    file_set_free(&tracker->set);
    free(tracker);
}

/* A file that is being read only needs reading. What a change means for any other file, a scan has to find out. */
static void note_changes(struct file_set *set, const string_list *paths) {
    VECTOR_EACH (path, paths) {
        struct stat found;
        if (stat(*path, &found) < 0)
            continue;
        struct file_info info = file_info_of(&found);
        size_t index = file_set_find(set, &info);
        struct tailed_file *file = index == FILE_SET_NONE ? NULL : set->present.items[index];
        if (file && tailed_file_is_being_read(file))
            file->is_dirty = true;
        else if (file && file->state != FILE_IGNORED)
            set->needs_scan |= file_info_changed(&info, &file->info);
    }
}

void tracker_take_turn(struct tracker *tracker, struct tail_turn *turn) {
    struct file_set *set = &tracker->set;
    struct batch *batch = set->batch = batch_new();
    set->now = turn->now;
    set->wall_time = turn->wall_time;
    note_changes(set, &turn->changed);
    if ((turn->has_scanned = turn->scans || set->needs_scan || set->now >= tracker->next_scan)) {
        tracker->next_scan =
            scan_run(&tracker->survey, &turn->directories) ? set->now + PENDING_SCAN_DELAY : TIME_NEVER;
        problems_take_notes(&set->problems, &turn->notes);
    }
    VECTOR_EACH (file, &set->present)
        (*file)->is_dirty |= tail_reader_due_time(set, *file) <= set->now;
    if (turn->may_read)
        tail_reader_read(&tracker->reader, set);
    turn->has_backlog = tail_reader_has_backlog(set);
    turn->next_turn = set->needs_scan ? 0 : tracker->next_scan;
    VECTOR_EACH (entry, &set->present) {
        struct tailed_file *file = *entry;
        if (file->is_unsaved && file->id && !tail_reader_is_lending(set, file))
            file_set_save(set, file);
        if (!file->is_dirty)
            turn->next_turn = MIN(turn->next_turn, tail_reader_due_time(set, file));
    }
    if (batch->records.count || batch->positions.count)
        turn->batch = batch;
    else
        batch_free(batch);
}

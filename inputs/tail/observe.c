#include "inputs/tail/observe.h"

#include "inputs/lines/packing.h"
#include "inputs/tail/path_glob.h"
#include "inputs/tail/rotation.h"

/* A network file system can report a size that is too small for a while. */
#define STALE_SIZE_WAIT (3 * SECOND)
/* No packed file is smaller, so one with such a name has only been begun. */
#define PACKED_MIN_SIZE 12

static bool is_at(const struct tailed_file *file, const char *path, struct file_info *out) {
    struct stat info;
    if (stat(path, &info) < 0)
        return false;
    *out = file_info_of(&info);
    return file_info_same_inode(out, &file->info);
}

static void note_new_content(struct file_set *set, struct tailed_file *file, const struct file_info *info) {
    file->info = *info;
    file->last_growth = set->now;
    file->signature = (struct signature){ 0 };
    file->failure = 0;
}

static enum presence check_content(struct file_set *set, struct observation *seen) {
    struct tailed_file *file = seen->file;
    bool was_open = file->content.fd >= 0;
    int check = file_set_open(set, file);
    if (check == -ENOENT)
        return LOST_NOT_FOUND;
    check = check < 0 ? check : file_set_check(set, file);
    file->failure = MIN(check, 0);
    seen->has_changed = check == CHECK_GROWN || check == CHECK_TOUCHED;
    seen->has_grown = check == CHECK_GROWN;
    if (!was_open)
        file_set_close_if_crowded(set, file);
    if (check != CHECK_SHORT)
        return check == CHECK_OVERWRITTEN ? LOST_OVERWRITTEN : SEEN;
    file->suspect_since = file->suspect_since ? file->suspect_since : set->now;
    return set->now - file->suspect_since > STALE_SIZE_WAIT ? LOST_OVERWRITTEN : SEEN_SUSPECT;
}

static bool is_inode_reused(struct file_set *set, struct tailed_file *file) {
    bool was_open = file->content.fd >= 0, is_reused = file_set_open(set, file) == -ENOENT;
    if (!was_open)
        file_set_close(set, file);
    return is_reused;
}

/* The file's inode has been found, and `info` describes it. */
static void confirm(struct file_set *set, struct observation *seen, const struct file_info *info) {
    struct tailed_file *file = seen->file;
    bool has_changed = file_info_changed(info, &file->info);
    if (has_changed && !tailed_file_is_being_read(file) && is_inode_reused(set, file))
        return;
    seen->presence = SEEN;
    if (file->state == FILE_IGNORED && seen->is_matched) {
        tailed_file_enter(file, FILE_NEW);
        seen->is_first_sight = true;
        has_changed = true;
    } else if (file->state == FILE_COPY && has_changed) {
        tailed_file_enter(file, seen->is_matched ? FILE_NEW : FILE_NEARBY);
        file->first_seen = set->now;
    } else if (file->state == FILE_NEARBY && seen->is_matched) {
        tailed_file_enter(file, FILE_NEW);
    }
    if (tailed_file_is_unjudged(file)) {
        if ((seen->has_changed = has_changed))
            note_new_content(set, file, info);
    } else if (file->state == FILE_IGNORED && !file->signature.offset) {
        seen->presence = has_changed ? LOST_OVERWRITTEN : SEEN; /* Nothing but its size and time is known of it. */
    } else if (has_changed || file->suspect_since || file->failure) {
        seen->presence = check_content(set, seen);
    }
}

/* Looks for the known files that have not been seen yet among the entries from `first` on. */
static void locate_among(struct survey *survey, struct evidence *evidence, size_t first) {
    for (const struct entry *entry = survey->entries.items + first; first++ < survey->entries.count; entry++) {
        size_t index = file_set_find(survey->set, &entry->info);
        struct observation *seen = index == FILE_SET_NONE ? NULL : &evidence->files.items[index];
        struct file_info ignored;
        if (!seen || seen->presence != LOST_NOT_FOUND)
            continue;
        /* Where a link and its target both match, the file keeps the path that it has. */
        SCOPED_MEMORY char *old_path = memory_string(span_of(seen->file->path));
        if (strcmp(old_path, entry->path) != 0 && !is_at(seen->file, old_path, &ignored))
            tailed_file_set_path(seen->file, entry->path);
        seen->is_matched = entry->kind == ENTRY_MATCHED;
        enum file_state state = seen->file->state;
        confirm(survey->set, seen, &entry->info);
        if (!observation_is_seen(seen)) /* The inode belongs to another file by now. */
            tailed_file_set_path(seen->file, old_path);
        else if (seen->file->state == FILE_NEW && seen->is_matched && strcmp(seen->file->name, seen->file->path) != 0 &&
                 (state != FILE_NEW || !seen->file->is_renamed))
            tailed_file_set_name(seen->file, seen->file->path, entry->target);
    }
}

static void ask_beside(struct survey *survey, const struct tailed_file *file) {
    survey_ask_beside(survey, file->path, true);
    if (file->target)
        survey_ask_beside(survey, file->target, true);
}

static void locate_by_path(struct survey *survey, struct observation *seen, size_t index) {
    struct tailed_file *file = seen->file;
    struct file_info info;
    if (seen->presence == LOST_NOT_FOUND && file_set_find(survey->set, &file->info) == index &&
        is_at(file, file->path, &info))
        confirm(survey->set, seen, &info);
    /* A deleted file that is still open was looked for when it left its name. */
    if (!observation_is_seen(seen) &&
        (file->state != FILE_ROTATED || file->content.fd < 0 || seen->presence != LOST_NOT_FOUND))
        ask_beside(survey, file);
}

/* An open file cannot be lost by being renamed or deleted. `pinned` adds up the deleted ones that have unread lines. */
static void locate_by_descriptor(struct file_set *set, struct observation *seen, uint64_t *pinned) {
    struct tailed_file *file = seen->file;
    struct stat found;
    if (seen->presence != LOST_NOT_FOUND || file->content.fd < 0 || fstat(file->content.fd, &found) < 0)
        return;
    struct file_info info = file_info_of(&found);
    SCOPED_MEMORY char *path = found.st_nlink ? content_path(&file->content) : NULL;
    if (path)
        tailed_file_set_path(file, path);
    confirm(set, seen, &info);
    if (found.st_nlink || seen->presence != SEEN)
        return;
    uint64_t size = file->is_dirty && file->known_end > file->signature.offset ? info.size : 0;
    seen->presence = *pinned + size > set->config->max_pinned ? LOST_ABANDONED : SEEN_UNLINKED;
    *pinned += seen->presence == SEEN_UNLINKED ? size : 0;
}

static void add_known(struct evidence *evidence, const tailed_file_list *files, enum presence presence) {
    VECTOR_EACH (file, files)
        VECTOR_PUSH(&evidence->files, (struct observation){ *file, presence, .modified_before = (*file)->info.modified,
                                                            .was_live = !(*file)->is_renamed });
}

static bool any_matches(const string_list *patterns, const char *path) {
    VECTOR_EACH (pattern, patterns)
        if (path_glob_matches(*pattern, path))
            return true;
    return false;
}

/*
 * Whether the last scan, in any run, would have seen the entry. Format 1 has no positions for history, so a rotated
 * file then counts as new only if the name that it came from is new too.
 */
static bool was_covered(const struct tail_coverage *earlier, const struct intern *known_names,
                        const struct entry *entry) {
    SCOPED_STRINGS string_list origins = { 0 };
    if (entry->kind == ENTRY_MATCHED && any_matches(&earlier->paths, entry->path))
        return true;
    if (entry->name)
        VECTOR_PUSH(&origins, memory_string(span_of(entry->name)));
    else
        rotation_origins(entry->path, &origins);
    VECTOR_EACH (origin, &origins)
        if ((earlier->knows_history || intern_find(known_names, span_of(*origin)) == INTERN_MISSING) &&
            any_matches(&earlier->paths, *origin) && !any_matches(&earlier->exclude, *origin))
            return !any_matches(&earlier->exclude, entry->path);
    return false;
}

/* The directory, and the first word of the base name. "app.log" shares it with "app.log~" and "app_old.txt". */
static struct span stem_of(const char *path) {
    const char *end = strrchr(path, '/') + 1;
    while (*end && ascii_is_alnum(*end))
        end++;
    return span_between(path, end);
}

/* Where the content of lost files may have gone under any name. */
struct vacancies {
    struct intern keys; /* their stems, and the inodes of all absent files */
    int64_t earliest;   /* of their modification times */
};

static struct span inode_of(const struct file_info *info) {
    return (struct span){ (const char *)&info->inode, sizeof info->inode };
}

static void collect_vacancies(const struct evidence *evidence, struct vacancies *out) {
    out->earliest = TIME_NEVER;
    VECTOR_EACH (seen, &evidence->files) {
        const struct tailed_file *file = seen->file;
        if (seen->presence == LOST_EARLIER && file->state == FILE_MISSING)
            intern_add(&out->keys, inode_of(&file->info));
        if (!observation_is_just_lost(seen) || tailed_file_is_ignored(file))
            continue;
        intern_add(&out->keys, stem_of(file->path));
        intern_add(&out->keys, stem_of(file->target ? file->target : file->name));
        out->earliest = MIN(out->earliest, file->info.modified);
    }
}

static bool may_fill(const struct vacancies *vacancies, const struct entry *entry) {
    return intern_find(&vacancies->keys, inode_of(&entry->info)) != INTERN_MISSING ||
           (entry->info.modified >= vacancies->earliest - SECOND &&
            intern_find(&vacancies->keys, stem_of(entry->path)) != INTERN_MISSING);
}

static void add_new(struct survey *survey, struct evidence *evidence) {
    struct file_set *set = survey->set;
    SCOPED_INTERN struct intern added = { 0 }, names = { 0 };
    struct vacancies vacancies = { 0 };
    collect_vacancies(evidence, &vacancies);
    for (size_t i = 0; survey->is_first && i < evidence->files.count; i++)
        intern_add(&names, span_of(evidence->files.items[i].file->name));
    VECTOR_EACH (entry, &survey->entries) {
        size_t known = file_set_find(set, &entry->info);
        uint32_t count = intern_count(&added);
        if ((known != FILE_SET_NONE && observation_is_seen(&evidence->files.items[known])) ||
            (entry->kind == ENTRY_OTHER && !may_fill(&vacancies, entry)) ||
            intern_add(&added, file_info_key(&entry->info)) < count)
            continue;
        bool is_matched = entry->kind == ENTRY_MATCHED;
        struct tailed_file *file = tailed_file_new(is_matched ? FILE_NEW : FILE_NEARBY,
                                                   entry->name ? entry->name : entry->path, entry->path, entry->target);
        note_new_content(set, file, &entry->info);
        VECTOR_PUSH(&evidence->files,
                    (struct observation){
                        file, SEEN, .is_matched = is_matched, .was_live = is_matched, .has_changed = true,
                        .is_first_sight = survey->is_first && !was_covered(&survey->earlier_coverage, &names, entry) });
    }
    intern_free(&vacancies.keys);
}

/* Reads the head of an open file. Returns why the file cannot be judged yet, or 0. */
static int read_head(struct tailed_file *file, bool has_changed) {
    char bytes[SIGNATURE_BLOCK];
    uint64_t offset = 0;
    content_rest(&file->content);
    content_detect(&file->content);
    int got = content_read(&file->content, 0, bytes, sizeof bytes);
    if (got <= 0)
        return got ? got : -ENODATA;
    if (packing_unreadable((struct span){ bytes, (size_t)got }, file->path))
        return -EPROTONOSUPPORT;
    while (offset < (uint64_t)got && !bytes[offset])
        offset++;
    int status = offset < (uint64_t)got ? 0
                 : has_changed          ? content_skip_zeros(&file->content, &offset, UINT64_MAX)
                                        : -ENODATA;
    if (status < 0 || (offset && (got = content_read(&file->content, offset, bytes, sizeof bytes)) < 0))
        return status < 0 ? status : got;
    signature_begin(&file->signature, (struct span){ bytes, (size_t)got }, offset);
    return 0;
}

static void look_into(struct file_set *set, struct observation *seen) {
    struct tailed_file *file = seen->file;
    struct span unpacked = rotation_unpacked(file->path);
    bool is_first_look = seen->has_changed || !file->first_seen;
    if (!is_first_look &&
        (!file->info.size || !file->failure || file->failure == -EPROTONOSUPPORT || file->failure == -EBADMSG))
        return;
    bool is_only_begun =
        file->path[unpacked.size] && file->info.size < PACKED_MIN_SIZE && set->wall_time - file->info.modified < SECOND;
    file->signature = (struct signature){ 0 };
    file->failure = file_set_open(set, file); /* An empty file is opened too, for its birth time. */
    if (!file->info.size || is_only_begun)
        file->failure = -ENODATA;
    else if (!file->failure)
        file->failure = read_head(file, is_first_look);
    bool has_no_text = file->failure == -ENODATA || file->failure == -EPROTONOSUPPORT;
    file->known_end = file->content.is_packed || has_no_text ? 0
                      : file->failure                        ? file->info.size
                                                             : content_text_end(&file->content, file->info.size);
    if (!file->failure && !file->found_time) {
        file->first_seen = set->now;
        file->found_time = set->wall_time;
        file->found_modified = file->info.modified;
    }
    content_rest(&file->content);
    if (file->failure)
        file_set_close(set, file);
    file_set_close_if_crowded(set, file);
}

void observe_files(struct survey *survey, struct evidence *evidence) {
    struct file_set *set = survey->set;
    size_t matched = survey->entries.count;
    uint64_t pinned = 0;
    add_known(evidence, &set->present, LOST_NOT_FOUND);
    add_known(evidence, &set->absent, LOST_EARLIER);
    add_known(evidence, &set->dormant, DORMANT);

    locate_among(survey, evidence, 0);
    for (size_t i = 0; i < set->present.count; i++)
        locate_by_path(survey, &evidence->files.items[i], i);
    VECTOR_EACH (entry, &survey->entries)
        if (file_set_find(set, &entry->info) == FILE_SET_NONE)
            survey_ask_beside(survey, entry->target ? entry->target : entry->path, false);
    VECTOR_EACH (file, &set->absent)
        if ((*file)->state == FILE_MISSING)
            survey_include(survey, (*file)->target ? (*file)->target : (*file)->path);
    survey_list(survey);
    locate_among(survey, evidence, matched);
    for (size_t i = set->present.count; i--;) /* The newest files are the last to be let go. */
        locate_by_descriptor(set, &evidence->files.items[i], &pinned);
    counter_set(&set->sink->counters, COUNTER_PINNED_BYTES, pinned);

    add_new(survey, evidence);
    VECTOR_EACH (seen, &evidence->files) {
        const struct tailed_file *file = seen->file;
        seen->is_first_sight &= survey->is_first;
        if (observation_is_seen(seen) && tailed_file_is_unjudged(file))
            look_into(set, seen);
        else if (observation_is_just_lost(seen) || file->state == FILE_MISSING)
            seen->surroundings =
                survey_surroundings(survey, file->target ? file->target : file->path, seen->presence == LOST_EARLIER);
    }
}

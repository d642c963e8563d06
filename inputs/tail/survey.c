#include "inputs/tail/survey.h"

#include <fcntl.h>

#include "core/base/file.h"
#include "inputs/tail/ownership.h"
#include "inputs/tail/path_glob.h"
#include "inputs/tail/rotation.h"

/* Some file systems keep times to the second, so a directory this fresh may change without a new time. */
#define DIRECTORY_SETTLES (2 * SECOND)

static struct span directory_of(const char *path) {
    return span_between(path, MAX(strrchr(path, '/'), path + 1));
}

static struct listing *add_directory(struct directories *directories, struct span path) {
    uint32_t id = intern_add(&directories->paths, path);
    if (id == directories->listings.count)
        VECTOR_PUSH(&directories->listings, (struct listing){ 0 });
    return &directories->listings.items[id];
}

static const struct listing *find_directory(const struct directories *directories, struct span path) {
    uint32_t id = intern_find(&directories->paths, path);
    return id == INTERN_MISSING ? NULL : &directories->listings.items[id];
}

static void free_directories(struct directories *directories) {
    intern_free(&directories->paths);
    VECTOR_FREE(&directories->listings);
}

static void free_entry(struct entry *entry) {
    free(entry->path);
    free(entry->name);
    free(entry->target);
}

static bool is_own_file(const struct survey *survey, const char *path) {
    static const char *const own[] = {
        "/stores/", "/outputs/", "/index.sqlite", "/checkpoint", "/lock", "/control.sock"
    };
    size_t size = strlen(survey->data_dir);
    for (size_t i = 0; i < COUNT_OF(own) && !strncmp(path, survey->data_dir, size); i++)
        if (span_starts_with(span_of(path + size), span_of(own[i])) && !span_ends_with(span_of(path), SPAN(".log")))
            return true;
    return false;
}

static bool is_excluded(const struct survey *survey, const char *path) {
    return tail_excludes(survey->set->config, path) || is_own_file(survey, path);
}

static void on_file(void *context, const char *path, const struct stat *info) {
    struct survey *survey = context;
    struct stat link;
    if (is_excluded(survey, path))
        return;
    char *target = lstat(path, &link) == 0 && S_ISLNK(link.st_mode) ? realpath(path, NULL) : NULL;
    VECTOR_PUSH(&survey->entries,
                (struct entry){ ENTRY_MATCHED, memory_string(span_of(path)), NULL, target, file_info_of(info) });
    if (target) /* Writes to a link's target are reported in the target's directory, and it is rotated there. */
        survey_include(survey, target);
}

static void on_directory(void *context, const char *path) {
    add_directory(&((struct survey *)context)->directories, span_of(path));
}

static bool is_name_of_present_file(const struct file_set *set, const char *path) {
    VECTOR_EACH (file, &set->present)
        if (!strcmp((*file)->name, path))
            return true;
    return false;
}

static void on_failure(void *context, const char *path, const char *unseen, int status) {
    struct survey *survey = context;
    struct problems *problems = &survey->set->problems;
    if (is_excluded(survey, unseen))
        return;
    problems_note_failure(problems, path, status);
    /* A link leads nowhere in the middle of each rotation of its target. */
    if (status != GLOB_BROKEN_LINK || !is_name_of_present_file(survey->set, path))
        problems_report(problems, path, status);
}

void survey_walk(struct survey *survey, string_list *watched) {
    struct problems *problems = &survey->set->problems;
    VECTOR_EACH (pattern, &survey->coverage.paths) {
        size_t found = survey->entries.count + problems->notes.count;
        path_glob_walk(*pattern, &(struct glob_visitor){ on_file, on_directory, on_failure, survey });
        if (survey->entries.count + problems->notes.count == found)
            problems_note(problems, "%s matches no file yet", *pattern);
    }
    for (uint32_t id = 0; id < survey->directories.listings.count; id++)
        VECTOR_PUSH(watched, memory_string(intern_get(&survey->directories.paths, id)));
    VECTOR_SORT(watched, string_list_order);
}

void survey_include(struct survey *survey, const char *path) {
    add_directory(&survey->directories, directory_of(path));
}

void survey_ask_beside(struct survey *survey, const char *path, bool has_vacancy) {
    struct listing *listing = add_directory(&survey->directories, directory_of(path));
    listing->is_urgent = true;
    listing->has_vacancy |= has_vacancy;
}

/* The paths whose rotated files are looked for, each with the followed name that leads to it. */
struct followed {
    struct intern paths;
    VECTOR(const char *) names;
    struct intern matched;
};

static void add_followed(struct followed *followed, const char *path, const char *name) {
    if (path && intern_add(&followed->paths, span_of(path)) == followed->names.count)
        VECTOR_PUSH(&followed->names, name);
}

static void add_known_names(struct followed *followed, const tailed_file_list *files) {
    VECTOR_EACH (file, files) {
        if ((*file)->state == FILE_NEARBY)
            continue;
        add_followed(followed, (*file)->name, (*file)->name);
        add_followed(followed, (*file)->target, (*file)->name);
    }
}

static void collect_followed(const struct survey *survey, struct followed *out) {
    VECTOR_EACH (entry, &survey->entries) {
        intern_add(&out->matched, span_of(entry->path));
        add_followed(out, entry->path, entry->path);
        add_followed(out, entry->target, entry->path);
    }
    add_known_names(out, &survey->set->present);
    add_known_names(out, &survey->set->absent);
}

/* Makes the entry ENTRY_ROTATED if rotation could have made its name of a followed one. */
static void find_origin(const struct survey *survey, const struct followed *followed, struct entry *entry) {
    SCOPED_STRINGS string_list origins = { 0 };
    rotation_origins(entry->path, &origins);
    for (size_t i = 0; i < origins.count && !entry->name; i++) {
        uint32_t id = intern_find(&followed->paths, span_of(origins.items[i]));
        const char *name = id < followed->names.count ? followed->names.items[id] : origins.items[i];
        /* History is noted even while its live file is absent, or it would pass for new when that file appears. */
        bool is_followed = (id != INTERN_MISSING || survey->is_first) && tail_follows(survey->set->config, name);
        if (!is_followed || is_excluded(survey, entry->path))
            continue;
        entry->kind = ENTRY_ROTATED;
        entry->name = memory_string(span_of(name));
        entry->target = strcmp(name, origins.items[i]) != 0 ? memory_string(span_of(origins.items[i])) : NULL;
    }
}

static int64_t modified_time(const char *path) {
    struct stat info;
    return stat(path, &info) == 0 ? file_info_of(&info).modified : 0;
}

static void list_directory(struct survey *survey, const struct followed *followed, const char *directory,
                           struct listing *listing) {
    SCOPED_STRINGS string_list names = { 0 };
    file_list(AT_FDCWD, directory, &names);
    VECTOR_EACH (name, &names) {
        struct entry entry = { ENTRY_OTHER, memory_format("%s/%s", directory[1] ? directory : "", *name),
                               .name = NULL };
        struct stat info;
        if (**name != '.' && strcmp(*name, "lost+found") != 0)
            listing->surroundings = DIRECTORY_IN_USE;
        bool is_unmatched = intern_find(&followed->matched, span_of(entry.path)) == INTERN_MISSING;
        if (is_unmatched)
            find_origin(survey, followed, &entry);
        if (is_unmatched && (entry.name || listing->has_vacancy) && stat(entry.path, &info) == 0 &&
            S_ISREG(info.st_mode)) {
            entry.info = file_info_of(&info);
            VECTOR_PUSH(&survey->entries, entry);
        } else {
            free_entry(&entry);
        }
    }
}

void survey_list(struct survey *survey) {
    struct followed followed = { 0 };
    bool has_collected = false;
    for (uint32_t id = 0; id < survey->directories.listings.count; id++) {
        struct listing *listing = &survey->directories.listings.items[id];
        SCOPED_MEMORY char *directory = memory_string(intern_get(&survey->directories.paths, id));
        const struct listing *earlier = find_directory(&survey->earlier, span_of(directory));
        int64_t modified = modified_time(directory);
        if (earlier && earlier->modified == modified && modified && !listing->is_urgent) {
            *listing = (struct listing){ modified, earlier->surroundings, .is_urgent = false };
            continue;
        }
        if (!has_collected)
            collect_followed(survey, &followed);
        has_collected = true;
        list_directory(survey, &followed, directory, listing);
        if (modified_time(directory) != modified ||
            (!survey->is_first && llabs(survey->set->wall_time - modified) < FILE_TIME_LAG))
            listing->surroundings = DIRECTORY_CHANGING;
        else if (llabs(survey->set->wall_time - modified) > DIRECTORY_SETTLES)
            listing->modified = modified;
    }
    intern_free(&followed.paths);
    intern_free(&followed.matched);
    VECTOR_FREE(&followed.names);
}

enum surroundings survey_surroundings(const struct survey *survey, const char *path, bool must_be_settled) {
    const struct listing *listing = find_directory(&survey->directories, directory_of(path));
    if (!listing)
        return DIRECTORY_BARE;
    return must_be_settled && !listing->modified && listing->surroundings ? DIRECTORY_CHANGING : listing->surroundings;
}

void survey_end(struct survey *survey) {
    VECTOR_EACH (entry, &survey->entries)
        free_entry(entry);
    VECTOR_FREE(&survey->entries);
    free_directories(&survey->earlier);
    if (survey->set->needs_scan) /* A file is left that no known one accounts for, though its directory is unchanged. */
        free_directories(&survey->directories);
    SWAP(survey->earlier, survey->directories);
    survey->is_first = false;
}

void survey_configure(struct survey *survey, const struct tail_config *config) {
    survey_free(survey);
    survey->is_first = survey->coverage.knows_history = true;
    survey->data_dir = file_absolute_path(survey->set->sink->data_dir);
    VECTOR_EACH (pattern, &config->paths)
        VECTOR_PUSH(&survey->coverage.paths, file_absolute_path(*pattern));
    VECTOR_EACH (pattern, &config->exclude)
        VECTOR_PUSH(&survey->coverage.exclude, memory_string(span_of(*pattern)));
}

void survey_free(struct survey *survey) {
    free_directories(&survey->earlier);
    tail_coverage_free(&survey->coverage);
    tail_coverage_free(&survey->earlier_coverage);
    free(survey->data_dir);
    *survey = (struct survey){ .set = survey->set };
}

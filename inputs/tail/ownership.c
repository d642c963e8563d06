#include "inputs/tail/ownership.h"

#include <unistd.h>

#include "core/base/file.h"
#include "core/base/intern.h"
#include "inputs/tail/path_glob.h"
#include "inputs/tail/position.h"
#include "inputs/tail/rotation.h"

struct holding {
    struct span input; /* the name of the input that has the position */
    struct tailed_file *file;
    bool is_free; /* that input has gone, or no longer follows the file */
    bool is_taken;
};

typedef VECTOR(struct holding) holding_list;

static bool matches_exclude(const struct tail_config *config, const char *path) {
    VECTOR_EACH (pattern, &config->exclude)
        if (path_glob_matches(*pattern, path))
            return true;
    return false;
}

/*
 * A name such as "app.2.log" may belong to an unrelated file. So a rotated file is excluded with its live file only if
 * its name starts with the whole live name.
 */
bool tail_excludes(const struct tail_config *config, const char *path) {
    SCOPED_STRINGS string_list origins = { 0 };
    if (config->takes_leftovers)
        rotation_origins(path, &origins);
    VECTOR_EACH (live, &origins)
        if (span_starts_with(span_of(path), span_of(*live)) && matches_exclude(config, *live) &&
            access(*live, F_OK) == 0)
            return true;
    return matches_exclude(config, path);
}

bool tail_follows(const struct tail_config *config, const char *path) {
    VECTOR_EACH (pattern, &config->paths) {
        SCOPED_MEMORY char *absolute = file_absolute_path(*pattern);
        if (path_glob_matches(absolute, path))
            return !tail_excludes(config, path);
    }
    return false;
}

/* A file that a pattern has led to under a new name of its own has nothing to do with its first name any more. */
bool tail_owns(const struct tail_config *config, const struct tailed_file *file) {
    bool goes_by_name = file->state != FILE_FOLLOWED || file->is_renamed;
    return tail_follows(config, file->path) || (file->target && tail_follows(config, file->target)) ||
           (goes_by_name && tail_follows(config, file->name));
}

static bool is_held_by(const struct holding *holding, const struct tail_owner *owner) {
    return span_equal(holding->input, span_of(owner->name));
}

/* Returns false if the file was known already. The inode of an absent file may belong to another by now. */
static bool add_identity(struct intern *known, const struct tailed_file *file) {
    bool is_absent = tailed_file_is_absent(file);
    const uint64_t identity[] = { file->info.device, file->info.inode, is_absent ? file->signature.head.hash : 0,
                                  is_absent ? file->signature.tail.hash : 0 };
    uint32_t count = intern_count(known);
    return intern_add(known, (struct span){ (const char *)identity, sizeof identity }) == count;
}

/* An input that reads such a file already keeps its own position. */
static void take_free_files(const struct tail_owner *owner, holding_list *holdings, struct batch *moves) {
    SCOPED_INTERN struct intern known = { 0 };
    uint64_t last_id = 0;
    VECTOR_EACH (holding, holdings) {
        if (!is_held_by(holding, owner))
            continue;
        last_id = MAX(last_id, holding->file->id);
        if (!holding->is_free)
            add_identity(&known, holding->file);
    }
    VECTOR_EACH (holding, holdings) {
        struct tailed_file copy = *holding->file;
        if (!holding->is_free || !tail_owns(owner->config, &copy))
            continue;
        holding->is_taken = true;
        copy.id = ++last_id;
        if (add_identity(&known, &copy))
            position_save(&copy, span_of(owner->name), moves);
    }
}

static int by_id(const void *a, const void *b) {
    return COMPARE(((const struct holding *)a)->file->id, ((const struct holding *)b)->file->id);
}

void tail_hand_over(const struct tail_owner *owners, size_t count, const struct batch *stored, struct batch *moves) {
    holding_list holdings = { 0 };
    VECTOR_EACH (position, &stored->positions) {
        struct holding holding = { span_until(position->key, '/'), position_load(*position), .is_free = true };
        if (!holding.file)
            continue;
        for (size_t i = 0; i < count; i++)
            if (is_held_by(&holding, &owners[i]))
                holding.is_free = !tail_owns(owners[i].config, holding.file);
        VECTOR_PUSH(&holdings, holding);
    }
    VECTOR_SORT(&holdings, by_id);
    for (size_t i = 0; i < count; i++)
        take_free_files(&owners[i], &holdings, moves);
    VECTOR_EACH (holding, &holdings) {
        if (holding->is_taken)
            position_forget(holding->file, holding->input, moves);
        tailed_file_free(holding->file);
    }
    VECTOR_FREE(&holdings);
}

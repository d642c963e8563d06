#include "inputs/tail/ownership.h"

#include <unistd.h>

#include "core/file.h"
#include "core/intern.h"
#include "inputs/tail/path_glob.h"

struct holding {
    struct span prefix; /* of its key: the input's name and a slash */
    struct tailed_file *file;
    bool is_free; /* that input has gone, or no longer claims it */
    bool is_taken;
};

typedef VECTOR(struct holding) holding_list;

static bool matches_exclude(const struct tail_config *config, const char *path) {
    VECTOR_EACH (pattern, &config->exclude)
        if (path_glob_matches(*pattern, path))
            return true;
    return false;
}

bool tail_excludes(const struct tail_config *config, const char *path) {
    struct span family = rotation_family(span_of(path));
    SCOPED_MEMORY char *live = config->takes_leftovers && path[family.size] ? memory_string(family) : NULL;
    return matches_exclude(config, path) || (live && matches_exclude(config, live) && access(live, F_OK) == 0);
}

bool tail_follows(const struct tail_config *config, const char *path) {
    VECTOR_EACH (pattern, &config->paths) {
        SCOPED_MEMORY char *absolute = file_absolute_path(*pattern);
        if (path_glob_matches(absolute, path))
            return !tail_excludes(config, path);
    }
    return false;
}

/* One that a pattern has led to under a new name of its own has nothing to do with its first name any more. */
bool tail_claims(const struct tail_config *config, const struct tailed_file *file) {
    bool goes_by_name = !file->is_matched || rotation_relates(file->name, file->path);
    return tail_follows(config, file->path) || (file->target && tail_follows(config, file->target)) ||
           (goes_by_name && tail_follows(config, file->name));
}

static bool is_held_by(const struct holding *holding, const struct tail_owner *owner) {
    return span_equal(span_first(holding->prefix, holding->prefix.size - 1), span_of(owner->name));
}

/* Returns false if it was there. The inode of a lost file may belong to another by now. */
static bool add_identity(struct intern *known, const struct tailed_file *file) {
    const uint64_t identity[] = { file->device, file->inode, file->is_lost ? file->head.hash : 0 };
    uint32_t count = intern_count(known);
    return intern_add(known, (struct span){ (const char *)identity, sizeof identity }) == count;
}

/* An input that reads such a file already keeps its own position. */
static void take_free_files(const struct tail_owner *owner, holding_list *holdings, struct batch *moves) {
    SCOPED_MEMORY char *prefix = memory_format("%s/", owner->name);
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
        if (!holding->is_free || !tail_claims(owner->config, &copy))
            continue;
        holding->is_taken = true;
        copy.id = ++last_id;
        if (add_identity(&known, &copy))
            tailed_file_save(&copy, span_of(prefix), moves);
    }
}

static int by_id(const void *a, const void *b) {
    return COMPARE(((const struct holding *)a)->file->id, ((const struct holding *)b)->file->id);
}

void tail_hand_over(const struct tail_owner *owners, size_t count, const struct batch *stored, struct batch *moves) {
    holding_list holdings = { 0 };
    VECTOR_EACH (position, &stored->positions) {
        struct holding holding = { span_first(position->key, span_until(position->key, '/').size + 1),
                                   tailed_file_load(*position), .is_free = true };
        if (!holding.file)
            continue;
        for (size_t i = 0; i < count; i++)
            if (is_held_by(&holding, &owners[i]))
                holding.is_free = !tail_claims(owners[i].config, holding.file);
        VECTOR_PUSH(&holdings, holding);
    }
    VECTOR_SORT(&holdings, by_id);
    for (size_t i = 0; i < count; i++)
        take_free_files(&owners[i], &holdings, moves);
    VECTOR_EACH (holding, &holdings) {
        if (holding->is_taken)
            tailed_file_forget(holding->file, holding->prefix, moves);
        tailed_file_free(holding->file);
    }
    VECTOR_FREE(&holdings);
}

#include "inputs/tail/ownership.h"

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

bool tail_excludes(const struct tail_config *config, const char *path) {
    VECTOR_EACH (pattern, &config->exclude)
        if (path_glob_matches(*pattern, path))
            return true;
    return false;
}

bool tail_follows(const struct tail_config *config, const char *path) {
    VECTOR_EACH (pattern, &config->paths) {
        SCOPED_MEMORY char *absolute = file_absolute_path(*pattern);
        if (path_glob_matches(absolute, path))
            return !tail_excludes(config, path);
    }
    return false;
}

bool tail_claims(const struct tail_config *config, const struct tailed_file *file) {
    return tail_follows(config, file->path) ||
           (tail_follows(config, file->name) &&
            (rotation_relates(file->name, file->path) || !tail_excludes(config, file->path)));
}

static bool is_held_by(const struct holding *holding, const struct tail_owner *owner) {
    return span_equal(span_first(holding->prefix, holding->prefix.size - 1), span_of(owner->name));
}

/* An input that reads such a file already keeps its own position. */
static void take_free_files(const struct tail_owner *owner, holding_list *holdings, struct batch *moves) {
    SCOPED_MEMORY char *prefix = memory_format("%s/", owner->name);
    SCOPED_INTERN struct intern known = { 0 };
    uint64_t last_id = 0;
    VECTOR_EACH (holding, holdings)
        if (is_held_by(holding, owner)) {
            intern_add(&known, span_of(holding->file->name));
            intern_add(&known, span_of(holding->file->path));
            last_id = MAX(last_id, holding->file->id);
        }
    VECTOR_EACH (holding, holdings) {
        struct tailed_file copy = *holding->file;
        if (!holding->is_free || !tail_claims(owner->config, &copy))
            continue;
        holding->is_taken = true;
        copy.id = ++last_id;
        if (intern_find(&known, span_of(copy.name)) == INTERN_MISSING &&
            intern_find(&known, span_of(copy.path)) == INTERN_MISSING)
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

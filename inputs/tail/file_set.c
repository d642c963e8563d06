#include "inputs/tail/file_set.h"

#include "core/base/assert.h"
#include "inputs/tail/ownership.h"

/* A file that has grown was most likely appended to. Only a small one is read again in whole to make sure. */
#define GROWN_DIGEST_LIMIT (128 * KIB)
/* A position of format 1 has no digest. It is given one if no more than this has to be read for that. */
#define ADDED_DIGEST_LIMIT (16 * MIB)

static int by_absence(const void *a, const void *b) {
    return COMPARE((*(struct tailed_file *const *)a)->absent_since, (*(struct tailed_file *const *)b)->absent_since);
}

static void add_stored(struct file_set *set, struct tailed_file *file) {
    tailed_file_list *list = !tail_owns(set->config, file) ? &set->dormant
                             : tailed_file_is_absent(file) ? &set->absent
                                                           : &set->present;
    VECTOR_PUSH(list, file);
    set->last_id = MAX(set->last_id, file->id);
    file->is_dirty = tailed_file_is_being_read(file); /* This opens it, so that a deletion cannot take its lines. */
}

/* Between turns every position has been submitted, so a file that has none any more has gone to another input. */
void file_set_load(struct file_set *set, struct tail_coverage *coverage) {
    tailed_file_list running = set->present;
    struct batch *stored = batch_new();
    set->present = (tailed_file_list){ 0 };
    tailed_file_list_free(&set->absent);
    tailed_file_list_free(&set->dormant);
    set->sink->load_positions(set->sink, stored);
    VECTOR_EACH (position, &stored->positions) {
        struct tailed_file *file = position_load(*position);
        if (file)
            add_stored(set, file);
        position_load_coverage(*position, coverage);
    }
    batch_free(stored);
    tailed_file_list_sort(&set->present);
    VECTOR_SORT(&set->absent, by_absence);
    size_t next = 0;
    VECTOR_EACH (file, &running) {
        while (next < set->present.count && set->present.items[next]->id < (*file)->id)
            next++;
        if (next < set->present.count && set->present.items[next]->id == (*file)->id &&
            !strcmp(set->present.items[next]->name, (*file)->name))
            SWAP(set->present.items[next], *file);
        file_set_close(set, *file);
    }
    tailed_file_list_free(&running);
    file_set_index(set);
}

void file_set_free(struct file_set *set) {
    tailed_file_list_free(&set->present);
    tailed_file_list_free(&set->absent);
    tailed_file_list_free(&set->dormant);
    intern_free(&set->inodes);
    VECTOR_FREE(&set->by_inode);
    problems_free(&set->problems);
}

void file_set_index(struct file_set *set) {
    intern_reset(&set->inodes, set->present.count);
    VECTOR_RESIZE(&set->by_inode, set->present.count);
    for (size_t i = 0; i < set->present.count; i++)
        set->by_inode.items[intern_add(&set->inodes, file_info_key(&set->present.items[i]->info))] = i;
}

size_t file_set_find(const struct file_set *set, const struct file_info *info) {
    uint32_t id = intern_find(&set->inodes, file_info_key(info));
    return id == INTERN_MISSING ? FILE_SET_NONE : set->by_inode.items[id];
}

void file_set_save(struct file_set *set, struct tailed_file *file) {
    ASSERT(file->id);
    position_save(file, span_of(set->sink->name), set->batch);
}

void file_set_renumber(struct file_set *set, struct tailed_file *file) {
    position_forget(file, span_of(set->sink->name), set->batch);
    file->id = ++set->last_id;
    file->is_unsaved = true;
}

void file_set_drop(struct file_set *set, struct tailed_file *file) {
    file_set_close(set, file);
    position_forget(file, span_of(set->sink->name), set->batch);
    tailed_file_free(file);
}

int file_set_open(struct file_set *set, struct tailed_file *file) {
    struct stat found;
    if (file->content.fd >= 0)
        return 0;
    int status = content_open(&file->content, file->path, &found);
    if (status < 0)
        return status == -ENOTDIR ? -ENOENT : status;
    struct file_info info = file_info_of(&found);
    int64_t birth = content_birth(&file->content);
    if (!file_info_same_inode(&info, &file->info) || (birth && file->birth && birth != file->birth)) {
        content_close(&file->content);
        return -ENOENT;
    }
    file->birth = birth;
    set->open_count++;
    return 0;
}

void file_set_close(struct file_set *set, struct tailed_file *file) {
    set->open_count -= file->content.fd >= 0;
    content_close(&file->content);
}

void file_set_close_if_crowded(struct file_set *set, struct tailed_file *file) {
    struct stat info;
    if (set->open_count > set->sink->max_open_files && fstat(file->content.fd, &info) == 0 && info.st_nlink)
        file_set_close(set, file);
}

/* Only a position of format 1 has a whole head and no first line. */
static bool lacks_digest(const struct tailed_file *file) {
    const struct signature *signature = &file->signature;
    return signature->head.size == SIGNATURE_BLOCK && !signature->lead.size && !file->content.is_packed &&
           signature->offset > 2 * SIGNATURE_BLOCK && signature->offset <= ADDED_DIGEST_LIMIT;
}

static void add_digest(struct tailed_file *file) {
    struct signature whole = { .head.offset = file->signature.head.offset };
    if (signature_extend(&whole, &file->content, file->signature.offset) < 0 ||
        !fingerprint_equal(&whole.head, &file->signature.head) ||
        !fingerprint_equal(&whole.tail, &file->signature.tail))
        return;
    file->signature = whole;
    file->is_unsaved = true;
}

int file_set_check(struct file_set *set, struct tailed_file *file) {
    struct stat found;
    if (fstat(file->content.fd, &found) < 0)
        return -errno;
    struct file_info info = file_info_of(&found);
    if (lacks_digest(file) && (info.size > file->info.size || info.modified == file->info.modified))
        add_digest(file);
    if (!file_info_changed(&info, &file->info) && !file->suspect_since)
        return CHECK_UNCHANGED;
    if (lacks_digest(file) && info.size == file->info.size && info.modified != file->info.modified)
        return CHECK_OVERWRITTEN; /* Nothing can show that its middle is the same, so it is read again. */
    /* Lines that fill space which was set aside for them do not change the size. */
    bool has_grown = info.size > file->info.size || file->zeros.reaches_end;
    content_rest(&file->content);
    int match = signature_check(&file->signature, &file->content,
                                has_grown && !file->suspect_since ? GROWN_DIGEST_LIMIT : SIGNATURE_DIGEST_LIMIT);
    /* If no more than a banner has been read, only what is known of the unread part can show a truncation. */
    if (match == SIGNATURE_MATCHES && file->promised.offset + file->promised.size > file->signature.offset)
        match = fingerprint_check(&file->promised, &file->content);
    if (match == SIGNATURE_MATCHES && !file->content.is_packed && info.size < file->known_end &&
        file->signature.offset <= GROWN_DIGEST_LIMIT && !file->unfinished)
        match = SIGNATURE_CUT_SHORT;
    if (match != SIGNATURE_MATCHES)
        return match < 0 ? match : match == SIGNATURE_CUT_SHORT ? CHECK_SHORT : CHECK_OVERWRITTEN;
    if (info.size != file->info.size)
        file->zeros.next_look = file->zeros.looked_at = 0;
    if (!file->content.is_packed && !file->zeros.reaches_end && info.size != file->info.size)
        file->known_end = info.size;
    file->info.size = info.size;
    file->info.modified = info.modified;
    file->suspect_since = 0;
    file->last_growth = set->now;
    file->is_dirty = true;
    file->is_unsaved |= !has_grown; /* Growth is saved with the lines that it brings. */
    return has_grown ? CHECK_GROWN : CHECK_TOUCHED;
}

#include "inputs/tail/compare.h"

/* Unpacking a file of this size takes long enough to be worth avoiding. */
#define LARGE_PACKED_SIZE MIB

static bool is_large_and_packed(const struct tailed_file *file) {
    return file->content.is_packed && file->info.size >= LARGE_PACKED_SIZE;
}

/* Unpacking holds some memory, and only so many files may stay open. */
static void put_aside(struct file_set *set, struct tailed_file *file, bool was_open) {
    content_rest(&file->content);
    if (!was_open)
        file_set_close_if_crowded(set, file);
}

/* Sets the signature of a file that is not being read to the end of its content, unless it is there already. */
static int measure(struct file_set *set, struct tailed_file *file) {
    struct signature whole = file->signature;
    bool was_open = file->content.fd >= 0;
    if (file->signature.offset || file->failure || (file->failure = file_set_open(set, file)) < 0)
        return file->failure;
    uint64_t end = file->content.is_packed ? INT64_MAX : file->known_end ? file->known_end : file->info.size;
    if (!file->content.is_packed && end > SIGNATURE_DIGEST_LIMIT)
        signature_jump(&whole, end - SIGNATURE_BLOCK);
    /* Each scan would unpack a large file anew while it is still being written. */
    if (is_large_and_packed(file) && llabs(set->wall_time - file->info.modified) < SECOND) {
        file->failure = -EINPROGRESS;
    } else if ((file->failure = signature_extend(&whole, &file->content, end)) == 0) {
        file->signature = whole;
        file->known_end = whole.offset;
    }
    put_aside(set, file, was_open);
    return file->failure;
}

/* Returns 1 if the file has the bytes that the signature describes, 0 if not, or a negative errno. */
static int holds(struct file_set *set, struct tailed_file *file, struct signature signature) {
    bool was_open = file->content.fd >= 0;
    int match = file_set_open(set, file);
    match = match < 0 ? match : signature_check(&signature, &file->content, SIGNATURE_DIGEST_LIMIT);
    put_aside(set, file, was_open);
    return match < 0 ? match : match == SIGNATURE_MATCHES;
}

static struct signature head_of(const struct tailed_file *file) {
    return (struct signature){ .head = file->signature.head };
}

static struct signature ends_of(const struct tailed_file *file) {
    const struct signature *whole = &file->signature;
    return (struct signature){ whole->offset, whole->head, .tail = whole->tail, .digest_from = whole->offset };
}

/* gzip, zstd and logrotate give a packed file the time of its original once it is whole, which spares unpacking it. */
static void measure_by_time(struct file_set *set, const struct pair *pair) {
    struct tailed_file *subject = pair->subject->file;
    const struct tailed_file *known = pair->known->file;
    if (!is_large_and_packed(subject) || subject->signature.offset || !tailed_file_is_unjudged(subject) ||
        subject->info.modified != known->info.modified || known->signature.offset != known->info.size ||
        subject->family != known->family || holds(set, subject, head_of(known)) != 1)
        return;
    subject->signature = known->signature;
    subject->known_end = known->signature.offset;
}

static int check_contains(struct file_set *set, const struct pair *pair) {
    struct tailed_file *subject = pair->subject->file, *known = pair->known->file;
    struct signature wanted = known->signature;
    if (tailed_file_is_unjudged(known))
        return 0;
    /* A deleted file that is still open must not be given up for one that lacks its unread lines. */
    if (pair->known->presence == SEEN_UNLINKED && pair->wants_within && !known->content.is_packed &&
        signature_extend(&wanted, &known->content, content_text_end(&known->content, known->info.size)) < 0)
        return 0;
    if (signature_equal(&wanted, &subject->signature))
        return 1;
    return subject->known_end && subject->known_end < wanted.offset ? 0 : holds(set, subject, wanted);
}

static int check_within(struct file_set *set, const struct pair *pair) {
    struct tailed_file *subject = pair->subject->file, *known = pair->known->file;
    if (!observation_is_seen(pair->known)) {
        bool is_shorter = subject->known_end < known->signature.offset;
        if (subject->known_end < known->signature.head.offset + known->signature.head.size)
            return is_shorter && subject->signature.lead.size && known->signature.lead.size;
        return is_shorter ? holds(set, subject, head_of(known)) : 0;
    }
    int status = holds(set, known, head_of(subject));
    if (status > 0 && (status = measure(set, subject)) == 0)
        status = signature_equal(&subject->signature, &known->signature) ? 1 : holds(set, known, subject->signature);
    /* A file that has just been copied may have been truncated since this scan saw it. */
    if (status >= 0 && !known->content.is_packed && holds(set, known, ends_of(known)) != 1)
        return -EAGAIN;
    return status;
}

void compare_files(struct file_set *set, struct evidence *evidence) {
    VECTOR_EACH (pair, &evidence->pairs)
        measure_by_time(set, pair);
    VECTOR_EACH (pair, &evidence->pairs) {
        struct tailed_file *subject = pair->subject->file;
        if ((subject->content.is_packed || !tailed_file_is_unjudged(subject)) && measure(set, subject) < 0)
            continue;
        int contains = check_contains(set, pair), within = pair->wants_within ? check_within(set, pair) : 0;
        pair->contains = contains > 0;
        pair->is_within = within > 0;
        pair->is_unsettled = contains < 0 || within < 0 || pair->known->presence == SEEN_SUSPECT;
    }
    /* History is never read, so it does not matter whether it is whole. */
    VECTOR_EACH (seen, &evidence->files)
        if (observation_is_seen(seen) && tailed_file_is_unjudged(seen->file) && seen->file->content.is_packed &&
            (seen->file->state == FILE_NEW || !seen->is_first_sight))
            measure(set, seen->file);
}

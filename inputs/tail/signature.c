#include "inputs/tail/signature.h"

#include "core/base/hash.h"

#define EXTEND_SIZE (256 * KIB)

struct fingerprint fingerprint_of(struct span bytes, uint64_t offset) {
    return (struct fingerprint){ offset, bytes.size, bytes.size ? hash_stable(bytes) : 0 };
}

bool fingerprint_equal(const struct fingerprint *a, const struct fingerprint *b) {
    return a->offset == b->offset && a->size == b->size && a->hash == b->hash;
}

/* Zeros at the end may be space that the writer has yet to fill, so they are no part of the head. */
static void take_head(struct signature *signature, struct span start, uint64_t offset) {
    start = span_first(start, SIGNATURE_BLOCK);
    while (start.size && !start.data[start.size - 1])
        start.size--;
    struct span line = span_first(start, span_until(start, '\n').size + 1);
    bool is_line_settled = span_ends_with(line, SPAN("\n")) || line.size == SIGNATURE_BLOCK;
    signature->head = fingerprint_of(start, offset);
    signature->lead = fingerprint_of(is_line_settled ? line : SPAN(""), offset);
}

void signature_begin(struct signature *signature, struct span start, uint64_t offset) {
    *signature = (struct signature){ 0 };
    take_head(signature, start, offset);
}

void signature_jump(struct signature *signature, uint64_t offset) {
    signature->offset = offset;
    signature->tail = (struct fingerprint){ .offset = offset };
    signature->digest_from = signature_next_block(offset);
    signature->digest = 0;
}

/* The tail is as long as a block, so `seen` always holds the whole of the block that the old offset was in. */
void signature_advance(struct signature *signature, struct span seen) {
    uint64_t start = signature->tail.offset, end = start + seen.size;
    uint64_t block = MAX(signature->offset - signature->offset % SIGNATURE_BLOCK, signature->digest_from);
    for (; block + SIGNATURE_BLOCK <= end; block += SIGNATURE_BLOCK)
        signature->digest = signature->digest * UINT64_C(0x9e3779b97f4a7c15) +
                            hash_stable(span_first(span_skip(seen, (size_t)(block - start)), SIGNATURE_BLOCK));
    const struct fingerprint *head = &signature->head;
    if (head->size < SIGNATURE_BLOCK && start <= head->offset && end > head->offset + head->size)
        take_head(signature, span_skip(seen, (size_t)(head->offset - start)), head->offset);
    struct span tail = span_skip(seen, seen.size - MIN(seen.size, SIGNATURE_BLOCK));
    signature->offset = end;
    signature->tail = fingerprint_of(tail, end - tail.size);
}

int signature_extend(struct signature *signature, struct content *content, uint64_t end) {
    SCOPED_BUFFER struct buffer bytes = { 0 };
    while (signature->offset < end) {
        size_t wanted = (size_t)MIN(end - signature->tail.offset, EXTEND_SIZE);
        int got = content_read(content, signature->tail.offset, buffer_reserve(&bytes, wanted), wanted);
        if (got < 0)
            return got;
        if ((uint64_t)got > signature->tail.size)
            signature_advance(signature, (struct span){ bytes.data, (size_t)got });
        if ((size_t)got < wanted)
            break;
    }
    return 0;
}

bool signature_equal(const struct signature *a, const struct signature *b) {
    return a->offset && fingerprint_equal(&a->head, &b->head) && fingerprint_equal(&a->tail, &b->tail) &&
           a->digest_from == b->digest_from && a->digest == b->digest;
}

bool signature_may_share_start(const struct signature *a, const struct signature *b) {
    return !a->lead.size || !b->lead.size || a->lead.offset != b->lead.offset || fingerprint_equal(&a->lead, &b->lead);
}

int fingerprint_check(const struct fingerprint *print, struct content *content) {
    char bytes[SIGNATURE_BLOCK];
    size_t size = (size_t)print->size;
    int got = content_read(content, print->offset, bytes, size);
    if (got < 0 || (size_t)got < size)
        return got < 0 ? got : SIGNATURE_CUT_SHORT;
    return fingerprint_of((struct span){ bytes, size }, 0).hash == print->hash ? SIGNATURE_MATCHES : SIGNATURE_DIFFERS;
}

static int check_digest(const struct signature *signature, struct content *content) {
    struct signature found = *signature;
    signature_jump(&found, signature->digest_from);
    int status = signature_extend(&found, content, signature->offset);
    if (status < 0 || found.offset < signature->offset)
        return status < 0 ? status : SIGNATURE_CUT_SHORT;
    return found.digest == signature->digest && found.tail.hash == signature->tail.hash ? SIGNATURE_MATCHES
                                                                                        : SIGNATURE_DIFFERS;
}

int signature_check(const struct signature *signature, struct content *content, uint64_t digest_limit) {
    int match = fingerprint_check(&signature->head, content);
    if (match != SIGNATURE_MATCHES)
        return match < 0 ? match : SIGNATURE_DIFFERS;
    bool checks_digest = signature->offset > signature->digest_from + SIGNATURE_BLOCK &&
                         signature->offset - signature->digest_from <= digest_limit;
    /* The tail alone is the quick way to a refusal, except where reaching it means unpacking all before it. */
    match = checks_digest && content->is_packed ? SIGNATURE_MATCHES : fingerprint_check(&signature->tail, content);
    if (match == SIGNATURE_MATCHES && checks_digest)
        match = check_digest(signature, content);

    return match;
}

#include "storage/maintain/policy.h"

#include "core/base/clock.h"

#define MERGED_MAX_TEXT (8 * MIB)
#define MERGE_MAX_CHUNKS 256
#define MERGE_AT_ONCE_CHUNKS 16
#define MERGE_QUIET_TIME (10 * SECOND)
#define RECOMPRESS_AGE (10 * MINUTE)
/* A chunk joins newer ones only if it is tiny or they are a fair part of it, so a record is rewritten few times. */
#define TINY_TEXT (128 * KIB)
#define GROWTH_FACTOR 4
/* A merged chunk expires as one, so it may span only this part of a retention limit. */
#define CHUNKS_PER_RETENTION 10

/* A chunk that cannot be read has only its name to date it. */
static int64_t newest_write(const struct catalog_entry *chunk) {
    return chunk->summary.count ? chunk->summary.write.latest : chunk_id_time(&chunk->id);
}

size_t policy_count_expired(const catalog_entry_list *chunks, const struct retention *retention, uint64_t unsealed_size,
                            int64_t now) {
    uint64_t size = unsealed_size;
    VECTOR_EACH (chunk, chunks)
        size += chunk->size;
    size_t count = 0;
    for (; count < chunks->count; size -= chunks->items[count++].size) {
        bool too_old = retention->max_age && newest_write(&chunks->items[count]) <= now - retention->max_age;
        bool too_many = retention->max_chunks && chunks->count - count > retention->max_chunks;
        bool too_large = retention->max_size && size > retention->max_size && count + 1 < chunks->count;
        if (!too_old && !too_many && !too_large)
            break;
    }
    return count;
}

size_t policy_count_passed(const catalog_entry_list *chunks, uint64_t serial) {
    size_t count = 0;
    while (count < chunks->count &&
           (catalog_entry_is_in_doubt(&chunks->items[count]) ? UINT64_MAX : chunks->items[count].summary.last_serial) <=
               serial)
        count++;
    return count;
}

int64_t policy_next_expiry(const catalog_entry_list *chunks, const struct retention *retention) {
    int64_t expiry;
    if (!chunks->count || !retention->max_age ||
        __builtin_add_overflow(newest_write(&chunks->items[0]), retention->max_age, &expiry))
        return TIME_NEVER;
    return expiry;
}

static bool can_merge(const struct catalog_entry *chunk) {
    return chunk->summary.count && chunk->summary.text_size <= MERGED_MAX_TEXT && !chunk->is_damaged && !chunk->failure;
}

static bool has_small_blocks(const struct catalog_entry *chunk) {
    return chunk->summary.text_size < chunk->blocks * (BLOCK_TEXT_SIZE / 4) &&
           chunk->summary.count < chunk->blocks * (BLOCK_MAX_ROWS / 4) && !chunk->is_damaged && !chunk->failure;
}

/* How many chunks, ending with `last`, belong together. */
static size_t run_ending_at(const struct catalog_entry *last, size_t available, const struct retention *retention) {
    int64_t longest = retention->max_age ? MIN(retention->max_age / CHUNKS_PER_RETENTION, DAY) : DAY;
    uint64_t text = last->summary.text_size, size = last->size;
    size_t count = 1;
    /* A limit on the number of chunks would keep more the more of them were merged. */
    for (; count < MIN(available, MERGE_MAX_CHUNKS) && !retention->max_chunks; count++) {
        const struct catalog_entry *chunk = last - count;
        if (!can_merge(chunk) || chunk->summary.text_size > MAX(TINY_TEXT, text * GROWTH_FACTOR) ||
            (text += chunk->summary.text_size) > MERGED_MAX_TEXT ||
            (uint64_t)last->summary.write.latest - (uint64_t)chunk->summary.write.earliest > (uint64_t)longest ||
            (retention->max_size && (size += chunk->size) > retention->max_size / CHUNKS_PER_RETENTION))
            break;
    }
    return count;
}

struct merge_plan policy_plan_merge(const catalog_entry_list *chunks, const struct retention *retention,
                                    int64_t last_seal) {
    struct merge_plan best = { .due = TIME_NEVER };
    for (size_t end = chunks->count, count; end; end -= count) {
        const struct catalog_entry *last = &chunks->items[end - 1];
        count = can_merge(last) ? run_ending_at(last, end, retention) : 1;
        int64_t due = TIME_NEVER;
        if (count > 1)
            due = last_seal + (count < MERGE_AT_ONCE_CHUNKS && end == chunks->count ? MERGE_QUIET_TIME : 0);
        else if ((can_merge(last) || has_small_blocks(last)) && !last->is_compact)
            due = MIN(last->summary.write.latest, last_seal) + RECOMPRESS_AGE;
        if (due < best.due)
            best = (struct merge_plan){ end - count, count, !can_merge(last), due };
    }
    return best;
}

#include "storage/read/follower.h"

#include "storage/index/index.h"

struct follower {
    const struct data_dir *dir;
    struct catalog_source source;
    struct catalog catalog;
    struct chunk_reader reader; /* its descriptor is negative between chunks */
    uint64_t entered_after;     /* no earlier chunk has a record above this */
    struct frame lost;          /* stands for the end of a chunk that cannot be read; it has no kind otherwise */
    struct chunk_window window;
    struct block_decoder *decoder;
    const struct block *block;
    uint64_t block_offset; /* of `block` in the chunk; 0 if there is none */
};

struct follower *follower_new(const struct data_dir *dir, const char *store, struct volume *volume) {
    struct follower *follower = memory_zeroed(sizeof *follower);
    follower->source = (struct catalog_source){ store, volume, NULL, catalog_read_active, volume };
    follower->dir = dir;
    follower->reader.fd = -1;
    return follower;
}

static void leave_chunk(struct follower *follower) {
    chunk_reader_close(&follower->reader);
    follower->block_offset = 0;
}

void follower_rest(struct follower *follower) {
    if (follower->reader.state != CHUNK_ACTIVE)
        leave_chunk(follower);
    chunk_window_free(&follower->window);
    block_decoder_free(follower->decoder);
    follower->decoder = NULL;
    follower->block_offset = 0;
}

void follower_free(struct follower *follower) {
    if (!follower)
        return;
    leave_chunk(follower);
    follower_rest(follower);
    catalog_free(&follower->catalog);
    free(follower);
}

static int cannot_read(const struct follower *follower, int status, struct error *error) {
    if (status != -EPROTONOSUPPORT)
        error_format(error, "cannot be read: %s", strerror(-status));
    error_prefix(error, "a chunk of the store %s ", follower->source.store);
    return status;
}

static int list_store(struct follower *follower, struct error *error) {
    /* Besides saving reads, the index knows what a chunk held before it was cut. */
    follower->source.index = follower->source.volume->is_durable ? index_open_to_read(follower->dir) : NULL;
    int status = catalog_load(&follower->catalog, &follower->source, error);
    index_close(follower->source.index);
    /* A chunk that cannot be read for now may hold any records, so going on could skip them. */
    VECTOR_EACH (entry, &follower->catalog.entries)
        if (status == 0 && catalog_entry_is_in_doubt(entry))
            status = cannot_read(follower, entry->failure, error);
    if (status < 0)
        catalog_free(&follower->catalog);
    return status;
}

/* Frames that are no blocks count as part of the block before them. */
static const struct frame *find_block(const struct chunk_reader *reader, uint64_t after) {
    const struct frame *found = NULL;
    for (size_t low = 0, high = reader->frames.count; low < high;) {
        size_t middle = (low + high) / 2, at = middle;
        while (at > low && !frame_is_block(&reader->frames.items[at]))
            at--;
        const struct frame *frame = &reader->frames.items[at];
        if (frame_is_block(frame) && frame->block.summary.last_serial > after) {
            found = frame;
            high = at;
        } else {
            low = middle + 1;
        }
    }
    return found;
}

/* Leaves no chunk open if the listing has none with records above `after`. -ENOENT if the listing is out of date. */
static int enter_chunk(struct follower *follower, uint64_t after, struct error *error) {
    VECTOR_EACH (entry, &follower->catalog.entries) {
        leave_chunk(follower);
        /* An active chunk may have grown since it was listed. */
        if (entry->failure || (entry->state == CHUNK_SEALED && entry->summary.last_serial <= after) ||
            !entry->summary.count)
            continue;
        int status = chunk_reader_open(&follower->reader, follower->source.volume, &entry->id, entry->state, error);
        if (status == 0)
            status = chunk_reader_list(&follower->reader);
        if (status == 0 && find_block(&follower->reader, after)) {
            follower->entered_after = after;
            return 0;
        }
        if (status < 0 && status != -EIO) {
            leave_chunk(follower);
            return status == -ENOENT ? status : cannot_read(follower, status, error);
        }
        if (entry->summary.last_serial > after) {
            uint64_t readable = chunk_reader_summary(&follower->reader).count;
            follower->lost = (struct frame){ .kind = FRAME_BLOCK, .block.summary = entry->summary };
            follower->lost.block.summary.count -= MIN(readable, entry->summary.count - 1);
            break;
        }
    }
    leave_chunk(follower);
    return 0;
}

/* Opens the chunk that has the first block with records above `after`, if there is one. */
static int seek(struct follower *follower, uint64_t after, struct error *error) {
    struct chunk_reader *reader = &follower->reader;
    follower->lost = (struct frame){ 0 };
    if (reader->fd >= 0 && after >= follower->entered_after) {
        int status = reader->state == CHUNK_ACTIVE && !find_block(reader, after) ? chunk_reader_list(reader) : 0;
        if (status == 0 && find_block(reader, after))
            return 0;
    }
    int status = enter_chunk(follower, after, error);
    for (bool is_fresh = false;
         status == -ENOENT || (status == 0 && reader->fd < 0 && !follower->lost.kind && !is_fresh); is_fresh = true) {
        if ((status = list_store(follower, error)) < 0)
            break;
        status = enter_chunk(follower, after, error);
    }
    return status;
}

static int open_block(struct follower *follower, const struct frame *frame, struct error *error) {
    if (follower->block_offset == frame->offset)
        return 0;
    if (!follower->decoder)
        follower->decoder = block_decoder_new();
    struct span payload;
    int status = chunk_reader_payload(&follower->reader, frame, 0, &follower->window, &payload);
    follower->block = status == 0 ? block_decoder_open(follower->decoder, &frame->block, payload) : NULL;
    follower->block_offset = follower->block ? frame->offset : 0;
    return status == 0 || status == -EBADMSG || status == -EIO ? 0 : cannot_read(follower, status, error);
}

static size_t first_row_above(const struct block *block, uint64_t serial) {
    size_t low = 0;
    for (size_t high = block->rows.count; low < high;) {
        size_t middle = (low + high) / 2;
        if (block->rows.items[middle].serial > serial)
            high = middle;
        else
            low = middle + 1;
    }
    return low;
}

int follower_next(struct follower *follower, uint64_t after, uint64_t until, struct followed *out,
                  struct error *error) {
    int status = after < until ? seek(follower, after, error) : 0;
    if (status < 0 || after >= until)
        return status;
    const struct frame *frame = follower->lost.kind ? &follower->lost : find_block(&follower->reader, after);
    if (!frame || frame->block.summary.first_serial > until ||
        (!follower->lost.kind && (status = open_block(follower, frame, error)) < 0))
        return status;
    const struct block *block = follower->lost.kind ? NULL : follower->block;
    *out = (struct followed){ block, block ? first_row_above(block, after) : 0,
                              block ? first_row_above(block, until) : frame->block.summary.count,
                              MIN(frame->block.summary.last_serial, until) };
    return 1;
}

bool follower_load(struct follower *follower, unsigned texts) {
    return block_decoder_load(follower->decoder, texts);
}

int follower_count(struct follower *follower, uint64_t after, uint64_t until, uint64_t *out, struct error *error) {
    int status = after < until ? list_store(follower, error) : 0;
    uint64_t count = 0;
    size_t next = 0;
    for (struct followed rows; status >= 0 && after < until;) {
        const catalog_entry_list *chunks = &follower->catalog.entries;
        for (next = MIN(next, chunks->count); next < chunks->count && chunks->items[next].summary.last_serial <= after;)
            next++;
        const struct summary *whole = next < chunks->count ? &chunks->items[next].summary : NULL;
        if (whole && whole->first_serial > after && whole->last_serial <= until) {
            count += whole->count;
            after = whole->last_serial;
        } else if ((status = follower_next(follower, after, until, &rows, error)) > 0) {
            count += rows.end_row - rows.first_row;
            after = rows.last_serial;
            next = 0; /* The store may have been listed again. */
        } else {
            break;
        }
    }
    *out = count;
    return MIN(status, 0);
}

#include "query/exec/planner.h"

#include <stdarg.h>
#include <stdio.h>

#include "core/base/thread.h"

#define MAX_WARNINGS 10
#define STEP_MAX_TEXT (256 * KIB)
#define STEP_MAX_BLOCKS 256

struct planner {
    struct planner_settings settings;
    struct pruner *pruner;
    VECTOR(struct shared_chunk *) active; /* kept open between walks, so that following reads only what is new */
    uint64_t walk;
    bool only_committed;

    struct catalog catalog;
    size_t chunks_passed;
    struct serial_range serials;       /* the serials that the walk has not yielded yet */
    const struct catalog_entry *entry; /* the current chunk's entry, or NULL between chunks */
    struct shared_chunk *chunk;        /* the current chunk; NULL until it has to be opened */
    frame_list blocks;
    size_t blocks_passed;
};

void search_report_damage(struct search_report *report, const char *format, ...) {
    char text[512];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    if (string_list_has(&report->warnings, text))
        return;
    report->damaged++;
    if (report->warnings.count < MAX_WARNINGS)
        VECTOR_PUSH(&report->warnings, memory_string(span_of(text)));
}

void shared_chunk_release(struct shared_chunk *chunk) {
    if (!chunk)
        return;
    ASSERT(!thread_is(THREAD_SCAN));
    ASSERT(chunk->users > 0);
    if (--chunk->users)
        return;
    chunk_reader_close(&chunk->reader);
    free(chunk);
}

struct planner *planner_new(const struct planner_settings *settings) {
    struct planner *planner = memory_zeroed(sizeof *planner);
    planner->settings = *settings;
    planner->pruner = pruner_new(settings->query->filter.root);
    return planner;
}

void planner_set_volume(struct planner *planner, struct volume *volume) {
    planner->settings.volume = volume;
}

static void leave_chunk(struct planner *planner) {
    shared_chunk_release(planner->chunk);
    planner->chunk = NULL;
    planner->entry = NULL;
}

void planner_free(struct planner *planner) {
    leave_chunk(planner);
    VECTOR_EACH (chunk, &planner->active)
        shared_chunk_release(*chunk);
    VECTOR_FREE(&planner->active);
    VECTOR_FREE(&planner->blocks);
    catalog_free(&planner->catalog);
    pruner_free(planner->pruner);
    free(planner);
}

static int open_shared(struct planner *planner, const struct catalog_entry *entry, struct shared_chunk **out,
                       struct error *error) {
    struct shared_chunk *chunk = memory_zeroed(sizeof *chunk);
    chunk->users = 1;
    int status = chunk_reader_open(&chunk->reader, planner->settings.volume, &entry->id, entry->state, error);
    if (status < 0)
        shared_chunk_release(chunk);
    else
        *out = chunk;
    return status;
}

static struct shared_chunk *find_active(const struct planner *planner, const struct chunk_id *id) {
    VECTOR_EACH (chunk, &planner->active)
        if (chunk_id_equal(&(*chunk)->reader.id, id))
            return *chunk;
    return NULL;
}

static int read_active(void *context, struct catalog_entry *entry, struct error *error) {
    struct planner *planner = context;
    struct shared_chunk *chunk = find_active(planner, &entry->id);
    int status = chunk ? 0 : open_shared(planner, entry, &chunk, error);
    if (status < 0)
        return status;
    if (!chunk->listed_in)
        VECTOR_PUSH(&planner->active, chunk);
    /* List a chunk once in a walk: scan helpers may be reading it later, and the first list has all the walk needs. */
    if (chunk->listed_in != planner->walk)
        status = chunk_reader_list(&chunk->reader);
    chunk->listed_in = planner->walk;
    entry->summary = chunk_reader_summary(&chunk->reader);
    entry->is_damaged = chunk->reader.holes.count > 0;
    return status;
}

static void report_chunk(struct planner *planner, const struct chunk_id *id, enum chunk_state state, const char *what) {
    search_report_damage(planner->settings.report, "store %s: %s %s", planner->settings.store,
                         chunk_name(id, state).text, what);
}

static int list_store(struct planner *planner, struct error *error) {
    const struct planner_settings *settings = &planner->settings;
    leave_chunk(planner);
    planner->chunks_passed = 0;
    int status = catalog_load(
        &planner->catalog,
        &(struct catalog_source){ settings->store, settings->volume, settings->index, read_active, planner }, error);
    VECTOR_EACH (id, &planner->catalog.damaged)
        report_chunk(planner, id, CHUNK_DAMAGED,
                     "was damaged before it was sealed, and some of its records are missing");
    VECTOR_EACH (entry, &planner->catalog.entries)
        if (entry->failure || entry->is_damaged)
            report_chunk(planner, &entry->id, entry->state,
                         entry->failure ? strerror(-entry->failure) : "is damaged; records may be missing");
    return status;
}

int planner_begin(struct planner *planner, struct serial_range serials, bool only_committed, struct error *error) {
    planner->walk++;
    planner->serials = serials;
    planner->only_committed = only_committed;
    int status = list_store(planner, error);
    for (size_t i = planner->active.count; i--;)
        if (planner->active.items[i]->listed_in != planner->walk) {
            shared_chunk_release(planner->active.items[i]);
            VECTOR_REMOVE(&planner->active, i, 1);
        }
    planner->settings.report->chunks += planner->catalog.entries.count;
    return status;
}

uint64_t planner_last_serial(const struct planner *planner) {
    return planner->catalog.entries.count ? VECTOR_LAST(&planner->catalog.entries)->summary.last_serial : 0;
}

static bool is_wanted(const struct planner *planner, const struct summary *summary) {
    const struct search_guide *guide = &planner->settings.guide;
    return summary->count && summary->last_serial >= planner->serials.first &&
           summary->first_serial <= planner->serials.last && (!guide->wants || guide->wants(guide->context, summary));
}

static void copy_blocks(struct planner *planner) {
    const struct chunk_reader *reader = &planner->chunk->reader;
    size_t end = reader->frames.count;
    while (planner->only_committed && reader->state == CHUNK_ACTIVE && end &&
           frame_is_block(&reader->frames.items[end - 1]))
        end--;
    planner->blocks.count = 0;
    for (size_t i = 0; i < end; i++)
        if (frame_is_block(&reader->frames.items[i]) && is_wanted(planner, &reader->frames.items[i].block.summary))
            VECTOR_PUSH(&planner->blocks, reader->frames.items[i]);
}

static int open_chunk(struct planner *planner, struct error *error) {
    if (planner->chunk)
        return 0;
    if (planner->entry->state == CHUNK_SEALED)
        return open_shared(planner, planner->entry, &planner->chunk, error);
    planner->chunk = find_active(planner, &planner->entry->id);
    ASSERT(planner->chunk); /* Listing the store opened every active chunk that has records. */
    planner->chunk->users++;
    return 0;
}

static int enter_chunk(struct planner *planner, const struct catalog_entry *entry, struct error *error) {
    struct index *index = entry->index_row ? planner->settings.index : NULL;
    planner->entry = entry;
    planner->blocks_passed = 0;
    if (!index || !index_list_blocks(index, entry, &planner->blocks)) {
        index = NULL;
        int status = open_chunk(planner, error);
        if (status < 0 || (entry->state == CHUNK_SEALED && (status = chunk_reader_list(&planner->chunk->reader)) < 0))
            return status;
        copy_blocks(planner);
    }
    pruner_enter_chunk(planner->pruner, index, entry, planner->blocks.count);
    return 0;
}

/* Returns the index of the item that follows `passed` others. A reverse search counts from the end. */
static size_t nth(const struct planner *planner, size_t passed, size_t count) {
    return planner->settings.query->is_reverse ? count - 1 - passed : passed;
}

static int judge_next_block(struct planner *planner, struct planned_block *out, struct error *error) {
    struct search_report *report = planner->settings.report;
    size_t number = nth(planner, planner->blocks_passed++, planner->blocks.count);
    *out = (struct planned_block){ planner->blocks.items[number], MATCHES_SOME };
    report->blocks++;
    for (enum pruner_step step = BY_SUMMARY; step < PRUNER_STEP_COUNT && out->verdict != MATCHES_NONE; step++) {
        int status = step == BY_TOKEN_FILTER ? open_chunk(planner, error) : 0;
        if (status < 0)
            return status;
        if (!is_wanted(planner, &out->frame.block.summary))
            out->verdict = MATCHES_NONE;
        else if (out->verdict == MATCHES_SOME)
            out->verdict = pruner_judge_block(planner->pruner, step, &out->frame, number,
                                              planner->chunk ? planner->chunk->reader.fd : -1);
        report->blocks_skipped[step] += out->verdict == MATCHES_NONE;
    }
    return 0;
}

static void finish_step(struct planner *planner, struct plan_step *step) {
    struct planned_block *blocks = step->blocks.items;
    bool is_reverse = planner->settings.query->is_reverse;
    for (size_t low = 0, high = step->blocks.count - 1; is_reverse && low < high; low++, high--) {
        struct planned_block swapped = blocks[low];
        blocks[low] = blocks[high];
        blocks[high] = swapped;
    }
    step->serials.first = MAX(planner->serials.first, blocks[0].frame.block.summary.first_serial);
    step->serials.last = MIN(planner->serials.last, VECTOR_LAST(&step->blocks)->frame.block.summary.last_serial);
    if (is_reverse)
        planner->serials.last = step->serials.first - 1;
    else
        planner->serials.first = step->serials.last + 1;
    step->chunk = planner->chunk;
    step->chunk->users++;
}

static int fill_step(struct planner *planner, struct plan_step *step, struct error *error) {
    uint64_t text_size = 0;
    while (planner->blocks_passed < planner->blocks.count && text_size < STEP_MAX_TEXT &&
           step->blocks.count < STEP_MAX_BLOCKS) {
        struct planned_block block;
        int status = judge_next_block(planner, &block, error);
        if (status < 0)
            return status;
        if (block.verdict != MATCHES_NONE) {
            VECTOR_PUSH(&step->blocks, block);
            text_size += block.frame.block.summary.text_size;
        }
    }
    if (step->blocks.count)
        finish_step(planner, step);
    if (planner->blocks_passed == planner->blocks.count)
        leave_chunk(planner);
    return 0;
}

/* Only an unknown format stops the search; one unreadable chunk does not keep the others from being served. */
static int recover(struct planner *planner, int status, struct error *error) {
    const struct catalog_entry entry = *planner->entry;
    leave_chunk(planner);
    if (status == -ENOENT)
        return list_store(planner, error);
    if (status != -EPROTONOSUPPORT) {
        report_chunk(planner, &entry.id, entry.state, strerror(-status));
        return 0;
    }
    error_prefix(error, "store %s: %s ", planner->settings.store, chunk_name(&entry.id, entry.state).text);
    return status;
}

int planner_next(struct planner *planner, struct plan_step *out, struct error *error) {
    ASSERT(planner->walk > 0);
    ASSERT(!out->chunk);
    for (out->blocks.count = 0; !out->blocks.count;) {
        const catalog_entry_list *chunks = &planner->catalog.entries;
        int status = 0;
        if (planner->entry) {
            status = fill_step(planner, out, error);
        } else if (planner->chunks_passed == chunks->count) {
            return 0;
        } else {
            const struct catalog_entry *entry = &chunks->items[nth(planner, planner->chunks_passed++, chunks->count)];
            if (is_wanted(planner, &entry->summary) &&
                pruner_judge_summary(planner->pruner, &entry->summary) != MATCHES_NONE)
                status = enter_chunk(planner, entry, error);
            else
                planner->settings.report->chunks_skipped++;
        }
        if (status < 0 && (status = recover(planner, status, error)) < 0)
            return status;
    }
    return 1;
}

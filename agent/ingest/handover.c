#include "agent/ingest/handover.h"

#include "core/base/thread.h"
#include "inputs/tail/ownership.h"

/* One batch both sets the new positions and removes the old ones, so a crash leaves either all old or all new. */
static void submit_moves(struct ingest *ingest, struct batch *moves) {
    moves->needs_checkpoint = true;
    if (moves->positions.count)
        storage_submit(ingest->storage, moves);
    else
        batch_free(moves);
}

static void add_renamed(const struct batch *from, const char *name, struct batch *moves) {
    VECTOR_EACH (position, &from->positions) {
        struct span rest = span_skip(position->key, span_until(position->key, '/').size);
        SCOPED_MEMORY char *key = memory_format("%s%.*s", name, SPAN_FORMAT(rest));
        batch_add_position(moves, span_of(key), position->state);
    }
}

/* An input that was removed earlier may have left positions under the new name. Those positions get the old name. */
void handover_rename_source(struct ingest *ingest, struct source *source, const char *name) {
    ASSERT(thread_is(THREAD_MAIN));
    struct batch *own = batch_new(), *left = batch_new(), *moves = batch_new();
    const char *old_name = source->sink.name;
    source->sink.load_positions(&source->sink, own);
    source->sink.name = arena_copy(&ingest->texts, span_of(name)).data;
    source->sink.load_positions(&source->sink, left);
    VECTOR_EACH (position, &own->positions)
        batch_add_position(moves, position->key, SPAN(""));
    VECTOR_EACH (position, &left->positions)
        batch_add_position(moves, position->key, SPAN(""));
    add_renamed(own, name, moves);
    add_renamed(left, old_name, moves);
    batch_free(own);
    batch_free(left);
    submit_moves(ingest, moves);
}

void handover_tailed_files(struct ingest *ingest) {
    ASSERT(thread_is(THREAD_MAIN));
    VECTOR(struct tail_owner) owners = { 0 };
    struct batch *stored = batch_new(), *moves = batch_new();
    VECTOR_EACH (input, &ingest->config->inputs)
        if (input->kind == &tail_input)
            VECTOR_PUSH(&owners, (struct tail_owner){ input->name, input->settings });
    storage_copy_positions(ingest->storage, SPAN(""), stored);
    tail_hand_over(owners.items, owners.count, stored, moves);
    batch_free(stored);
    VECTOR_FREE(&owners);
    submit_moves(ingest, moves);
}

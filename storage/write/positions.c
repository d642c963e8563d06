#include "storage/write/positions.h"

#define MIN_FORGETTINGS 64

void positions_set(struct positions *positions, struct position position) {
    uint32_t id = intern_add(&positions->keys, position.key);
    if (id == positions->states.count)
        VECTOR_PUSH(&positions->states, (struct position_state){ 0 });
    struct position_state *entry = &positions->states.items[id];
    entry->state.size = 0;
    buffer_append(&entry->state, position.state);
    if (!entry->changed)
        VECTOR_PUSH(&positions->changed, id);
    entry->changed = true;
    positions->forgettings += !position.state.size;
}

static struct position position_at(const struct positions *positions, uint32_t id) {
    return (struct position){ intern_get(&positions->keys, id), buffer_span(&positions->states.items[id].state) };
}

static void put_position(struct buffer *out, struct position position) {
    wire_put_bytes(out, position.key);
    wire_put_bytes(out, position.state);
}

/* Each rotated file leaves a key behind, so the table is built anew once most are of that kind. */
static void drop_forgotten(struct positions *positions) {
    struct positions kept = { 0 };
    for (uint32_t id = 0; id < positions->states.count; id++)
        if (positions->states.items[id].state.size)
            positions_set(&kept, position_at(positions, id));
    positions_free(positions);
    *positions = kept;
}

void positions_settle(struct positions *positions) {
    if (positions->forgettings > MAX(positions->states.count / 2, MIN_FORGETTINGS))
        drop_forgotten(positions);
    VECTOR_EACH (id, &positions->changed)
        positions->states.items[*id].changed = false;
    positions->changed.count = 0;
}

void positions_put_changes(struct positions *positions, struct buffer *out) {
    VECTOR_EACH (id, &positions->changed)
        put_position(out, position_at(positions, *id));
    positions_settle(positions);
}

void positions_put_all(const struct positions *positions, struct buffer *out) {
    for (uint32_t id = 0; id < positions->states.count; id++)
        if (positions->states.items[id].state.size)
            put_position(out, position_at(positions, id));
}

void positions_apply(struct positions *positions, struct span encoded) {
    for (struct wire_reader reader = { .rest = encoded }; reader.rest.size;) {
        struct position position = { .key = wire_get_bytes(&reader) };
        position.state = wire_get_bytes(&reader);
        if (!reader.failed)
            positions_set(positions, position);
    }
    positions_settle(positions);
}

void positions_copy(const struct positions *positions, struct span prefix, struct batch *out) {
    for (uint32_t id = 0; id < positions->states.count; id++) {
        struct position position = position_at(positions, id);
        if (position.state.size && span_starts_with(position.key, prefix))
            batch_add_position(out, position.key, position.state);
    }
}

void positions_free(struct positions *positions) {
    intern_free(&positions->keys);
    VECTOR_EACH (entry, &positions->states)
        buffer_free(&entry->state);
    VECTOR_FREE(&positions->states);
    VECTOR_FREE(&positions->changed);
}

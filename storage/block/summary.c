#include "storage/block/summary.h"

static void widen(struct time_range *total, bool was_empty, struct time_range part) {
    *total =
        was_empty ? part : (struct time_range){ MIN(total->earliest, part.earliest), MAX(total->latest, part.latest) };
}

void summary_add(struct summary *total, const struct summary *part) {
    if (!part->count)
        return;
    total->first_serial = total->count ? MIN(total->first_serial, part->first_serial) : part->first_serial;
    total->last_serial = MAX(total->last_serial, part->last_serial);
    widen(&total->write, !total->count, part->write);
    widen(&total->ingest, !total->count, part->ingest);
    if (part->timed)
        widen(&total->source, !total->timed, part->source);
    total->count += part->count;
    total->text_size += part->text_size;
    total->timed += part->timed;
    for (size_t level = 0; level < LEVEL_COUNT; level++)
        total->levels[level] += part->levels[level];
}

static void put_range(struct buffer *out, struct time_range range, int64_t base) {
    wire_put_varint(out, wire_zigzag((uint64_t)range.earliest - (uint64_t)base));
    wire_put_varint(out, (uint64_t)range.latest - (uint64_t)range.earliest);
}

static struct time_range get_range(struct wire_reader *reader, int64_t base) {
    uint64_t earliest = (uint64_t)base + wire_unzigzag(wire_get_varint(reader));
    return (struct time_range){ (int64_t)earliest, (int64_t)(earliest + wire_get_varint(reader)) };
}

void summary_put(struct buffer *out, const struct summary *summary) {
    for (size_t level = 0; level < LEVEL_COUNT; level++)
        wire_put_varint(out, summary->levels[level]);
    wire_put_varint(out, summary->first_serial);
    wire_put_varint(out, summary->last_serial - summary->first_serial);
    wire_put_varint(out, summary->text_size);
    put_range(out, summary->write, 0);
    put_range(out, summary->ingest, summary->write.earliest);
    wire_put_varint(out, summary->timed);
    if (summary->timed)
        put_range(out, summary->source, summary->write.earliest);
}

void summary_get(struct wire_reader *reader, struct summary *out) {
    *out = (struct summary){ 0 };
    for (size_t level = 0; level < LEVEL_COUNT; level++)
        out->count += out->levels[level] = wire_get_varint(reader);
    out->first_serial = wire_get_varint(reader);
    out->last_serial = out->first_serial + wire_get_varint(reader);
    out->text_size = wire_get_varint(reader);
    out->write = get_range(reader, 0);
    out->ingest = get_range(reader, out->write.earliest);
    out->timed = wire_get_varint(reader);
    if (out->timed)
        out->source = get_range(reader, out->write.earliest);
}

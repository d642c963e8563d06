#include "query/pipes/hit.h"

#include "core/base/wire.h"

struct attr hit_cell(const struct hit *row, struct span name) {
    struct span cells = row->record.attrs;
    for (struct attr cell; attrs_next(&cells, &cell);)
        if (cell.place == ATTR_RECORD && span_equal(cell.key, name))
            return cell;
    return (struct attr){ name, SPAN(""), .type = ATTR_EMPTY };
}

void hit_save(struct buffer *out, const struct hit *hit) {
    const struct record *record = &hit->record;
    const struct span texts[] = { record->header, record->message, record->trailer, record->attrs,
                                  record->source_attrs };
    for (size_t i = 0; i < COUNT_OF(texts); i++)
        wire_put_bytes(out, texts[i]);
    wire_put_varint(out, (uint64_t)record->level << 1 | record->truncated);
    wire_put_varint(out, (uint64_t)record->source_time ^ (uint64_t)TIME_UNKNOWN);
    wire_put_bytes(out, hit->origin ? chunk_id_bytes(hit->origin) : SPAN(""));
    if (!hit->origin)
        return;
    wire_put_bytes(out, (struct span){ hit->store, strlen(hit->store) + 1 });
    wire_put_varint(out, record->serial);
    wire_put_varint(out, (uint64_t)record->ingest_time);
    wire_put_varint(out, (uint64_t)record->write_time - (uint64_t)record->ingest_time);
}

struct hit hit_load(struct span bytes) {
    struct wire_reader reader = { .rest = bytes };
    struct hit hit = { .store = "", .weight = 1 };
    struct record *record = &hit.record;
    struct span *const texts[] = { &record->header, &record->message, &record->trailer, &record->attrs,
                                   &record->source_attrs };
    for (size_t i = 0; i < COUNT_OF(texts); i++)
        *texts[i] = wire_get_bytes(&reader);
    uint64_t flags = wire_get_varint(&reader);
    record->level = (enum level)(flags >> 1);
    record->truncated = flags & 1;
    record->source_time = (int64_t)(wire_get_varint(&reader) ^ (uint64_t)TIME_UNKNOWN);
    struct span origin = wire_get_bytes(&reader);
    if (!origin.size)
        return hit;
    hit.origin = (const struct chunk_id *)origin.data;
    hit.store = wire_get_bytes(&reader).data;
    record->serial = wire_get_varint(&reader);
    record->ingest_time = (int64_t)wire_get_varint(&reader);
    record->write_time = (int64_t)(wire_get_varint(&reader) + (uint64_t)record->ingest_time);
    return hit;
}

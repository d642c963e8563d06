#include "storage/block/codec/metadata.h"

#include "core/text/number.h"
#include "storage/block/codec/dictionary_ids.h"

#define FLAG_LEVEL 7U
#define FLAG_TRUNCATED 8U
#define FLAG_TIMED 16U
#define SAMPLE_SIZE 512

/* What each source_time is stored as a difference from. The values are stored. */
enum time_basis {
    AFTER_PREVIOUS,       /* the time before it */
    AFTER_SAME_SOURCE,    /* the one before it from the same source, for interleaved sources whose clocks differ */
    AFTER_PREVIOUS_DELAY, /* its ingest_time and the delay of the one before it, for records that arrive as they happen
                           */
    TIME_BASIS_COUNT,
};

/* Divides differences by the largest power of ten that they share, and returns its exponent. */
static size_t scale_differences(uint64_t *differences, size_t count) {
    size_t exponent = 9;
    for (size_t i = 0; i < count && exponent; i++)
        while (differences[i] && (int64_t)differences[i] % (int64_t)powers_of_ten[exponent])
            exponent--;
    int64_t unit = (int64_t)powers_of_ten[exponent];
    for (size_t i = 0; i < count; i++)
        if (differences[i])
            differences[i] = wire_zigzag((uint64_t)((int64_t)differences[i] / unit));
    return exponent;
}

/* The first difference is from zero, so it goes by itself. */
static void put_differences(struct streams *out, uint64_t *differences, size_t count) {
    if (!count)
        return;
    streams_put(out, wire_zigzag(differences[0]));
    if (count > 1) {
        streams_put(out, scale_differences(differences + 1, count - 1));
        streams_put_list(out, differences + 1, count - 1);
    }
}

static void get_differences(struct stream_reader *reader, uint64_t *differences, size_t count) {
    if (!count)
        return;
    differences[0] = wire_unzigzag(streams_get(reader));
    uint64_t unit = count > 1 ? powers_of_ten[streams_get(reader) % 10] : 1;
    streams_get_list(reader, differences + 1, count - 1);
    for (size_t i = 1; i < count; i++)
        differences[i] = wire_unzigzag(differences[i]) * unit;
}

/* Follows the times of a block in order, and says what the next one is expected to be. */
struct time_model {
    enum time_basis basis;
    uint64_t previous, *by_source;
};

static struct time_model time_model(enum time_basis basis, const struct block *block, number_list *memory) {
    VECTOR_RESERVE(memory, intern_count(&block->sources));
    return (struct time_model){ basis, 0, memset(memory->items, 0, intern_count(&block->sources) * sizeof(uint64_t)) };
}

static inline uint64_t expected_time(const struct time_model *model, const struct block_row *row) {
    if (model->basis == AFTER_PREVIOUS_DELAY)
        return model->previous + (uint64_t)row->ingest_time;
    return model->basis == AFTER_SAME_SOURCE && model->by_source[row->source] ? model->by_source[row->source]
                                                                              : model->previous;
}

static inline void observe_time(struct time_model *model, const struct block_row *row, uint64_t time) {
    model->by_source[row->source] = time;
    model->previous = model->basis == AFTER_PREVIOUS_DELAY ? time - (uint64_t)row->ingest_time : time;
}

/* Lists the differences for the timed ones of the first `rows` rows, and returns how many there are. */
static size_t list_source_times(const struct block *block, size_t rows, enum time_basis basis,
                                struct metadata_scratch *scratch) {
    struct time_model model = time_model(basis, block, &scratch->other);
    size_t count = 0;
    for (size_t i = 0; i < rows; i++) {
        if (block->source_times.items[i] == TIME_UNKNOWN)
            continue;
        uint64_t time = (uint64_t)block->source_times.items[i];
        scratch->list.items[count++] = time - expected_time(&model, &block->rows.items[i]);
        observe_time(&model, &block->rows.items[i], time);
    }
    return count;
}

static void put_source_times(const struct block *block, struct metadata_scratch *scratch, struct streams *out) {
    enum time_basis best = AFTER_PREVIOUS;
    size_t best_cost = SIZE_MAX;
    for (enum time_basis basis = AFTER_PREVIOUS; basis < TIME_BASIS_COUNT && block->rows.count > 16; basis++) {
        size_t count = list_source_times(block, MIN(block->rows.count, SAMPLE_SIZE), basis, scratch);
        if (!count)
            break;
        scale_differences(scratch->list.items + 1, count - 1);
        size_t cost = streams_cost(scratch->list.items + 1, count - 1);
        if (cost < best_cost) {
            best = basis;
            best_cost = cost;
        }
    }
    streams_put(out, best);
    put_differences(out, scratch->list.items, list_source_times(block, block->rows.count, best, scratch));
}

/* On entry the timed rows have any time but TIME_UNKNOWN. */
static void get_source_times(struct stream_reader *reader, size_t timed, struct metadata_scratch *scratch,
                             struct block *block) {
    struct time_model model =
        time_model((enum time_basis)(streams_get(reader) % TIME_BASIS_COUNT), block, &scratch->other);
    const uint64_t *difference = scratch->list.items;
    get_differences(reader, scratch->list.items, timed);
    for (size_t i = 0; i < block->rows.count; i++) {
        if (block->source_times.items[i] == TIME_UNKNOWN)
            continue;
        uint64_t time = expected_time(&model, &block->rows.items[i]) + *difference++;
        observe_time(&model, &block->rows.items[i], time);
        block->source_times.items[i] = (int64_t)time;
    }
}

static void put_sources_and_origins(const struct block *block, struct metadata_scratch *scratch, struct streams *out) {
    streams_put(out, intern_count(&block->sources));
    VECTOR_EACH (entry, &block->sources.entries)
        streams_put(out, entry->size);
    buffer_append(&out->bytes[STREAM_TEXT], buffer_span(&block->sources.bytes));
    for (size_t i = 0; i < block->rows.count; i++)
        scratch->list.items[i] = block->rows.items[i].source;
    dictionary_ids_put(out, scratch->list.items, block->rows.count, intern_count(&block->sources), &scratch->other);
    size_t start = 0;
    VECTOR_EACH (origin, &block->origins) {
        buffer_append(&out->bytes[STREAM_TEXT], chunk_id_bytes(&origin->chunk));
        streams_put(out, origin->end_row - start);
        start = origin->end_row;
    }
}

static bool get_sources_and_origins(struct stream_reader *reader, uint64_t *list, struct block *block) {
    uint64_t sources = streams_get(reader);
    if (!sources || sources > block->rows.count)
        return false;
    for (uint32_t id = 0; id < sources; id++)
        if (intern_add(&block->sources, streams_get_text(reader, streams_get(reader))) != id)
            return false;
    dictionary_ids_get(reader, list, block->rows.count, sources);
    for (size_t i = 0; i < block->rows.count; i++)
        block->rows.items[i].source = (uint32_t)list[i];
    for (struct block_origin origin = { 0 }; origin.end_row < block->rows.count;) {
        struct span id = streams_get_text(reader, sizeof origin.chunk);
        uint64_t rows = streams_get(reader);
        if (reader->failed || !rows || rows > block->rows.count)
            return false;
        memcpy(&origin.chunk, id.data, sizeof origin.chunk);
        origin.end_row += rows;
        VECTOR_PUSH(&block->origins, origin);
    }
    return true;
}

static inline uint64_t write_delay(const struct block_row *row) {
    return (uint64_t)row->write_time - (uint64_t)row->ingest_time;
}

void metadata_put(const struct block *block, struct metadata_scratch *scratch, struct streams *out) {
    const struct block_row *rows = block->rows.items;
    size_t count = block->rows.count;
    VECTOR_RESERVE(&scratch->list, count);
    uint64_t *list = scratch->list.items;
    put_sources_and_origins(block, scratch, out);
    for (size_t i = 0; i < count; i++)
        list[i] = rows[i].serial - (i ? rows[i - 1].serial : 0);
    put_differences(out, list, count);
    for (size_t i = 0; i < count; i++)
        list[i] = (uint64_t)rows[i].ingest_time - (i ? (uint64_t)rows[i - 1].ingest_time : 0);
    put_differences(out, list, count);
    for (size_t i = 0; i < count; i++)
        list[i] = write_delay(&rows[i]) - (i ? write_delay(&rows[i - 1]) : 0);
    put_differences(out, list, count);
    for (size_t i = 0; i < count; i++)
        list[i] = rows[i].level | (rows[i].truncated ? FLAG_TRUNCATED : 0) |
                  (block->source_times.items[i] != TIME_UNKNOWN ? FLAG_TIMED : 0);
    streams_put_list(out, list, count);
    put_source_times(block, scratch, out);
}

bool metadata_get(struct stream_reader *reader, size_t count, struct metadata_scratch *scratch, struct block *out) {
    VECTOR_RESERVE(&scratch->list, count);
    VECTOR_RESIZE(&out->rows, count);
    VECTOR_RESIZE(&out->source_times, count);
    struct block_row *rows = out->rows.items;
    uint64_t *list = scratch->list.items, serial = 0, ingest_time = 0, delay = 0;
    if (!get_sources_and_origins(reader, list, out))
        return false;
    get_differences(reader, list, count);
    for (size_t i = 0; i < count; i++)
        rows[i].serial = serial += list[i];
    get_differences(reader, list, count);
    for (size_t i = 0; i < count; i++)
        rows[i].ingest_time = (int64_t)(ingest_time += list[i]);
    get_differences(reader, list, count);
    for (size_t i = 0; i < count; i++)
        rows[i].write_time = (int64_t)((uint64_t)rows[i].ingest_time + (delay += list[i]));
    streams_get_list(reader, list, count);
    size_t timed = 0;
    for (size_t i = 0; i < count; i++) {
        rows[i].level = (uint8_t)MIN(list[i] & FLAG_LEVEL, LEVEL_ERROR);
        rows[i].truncated = list[i] & FLAG_TRUNCATED;
        out->source_times.items[i] = list[i] & FLAG_TIMED ? 0 : TIME_UNKNOWN;
        timed += (list[i] & FLAG_TIMED) != 0;
    }
    get_source_times(reader, timed, scratch, out);
    return !reader->failed;
}

void metadata_scratch_free(struct metadata_scratch *scratch) {
    VECTOR_FREE(&scratch->list);
    VECTOR_FREE(&scratch->other);
}

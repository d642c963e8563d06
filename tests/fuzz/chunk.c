/*
 * The chunk reader and the block decoder. Mutation cannot get past a checksum, so the input is wrapped in sound frames:
 * its first part as a block's entry and payload, its second as a footer, and the rest as bytes between them.
 */
#include <fcntl.h>

#include "core/base/disk.h"
#include "core/base/file.h"
#include "core/record/record_format.h"
#include "storage/block/block_decoder.h"
#include "storage/block/block_terms.h"
#include "storage/chunk/chunk_reader.h"
#include "storage/chunk/file_header.h"
#include "tests/fuzz/fuzz.h"

static const struct chunk_id id;

static void build_chunk(struct span input, struct buffer *chunk) {
    struct wire_reader parts = { .rest = input }, entry = { .rest = wire_get_bytes(&parts) };
    struct frame block, footer = { .kind = FRAME_FOOTER };
    frame_get_entry(&entry, &block);
    file_header_put(chunk, CHUNK_MAGIC);
    block.offset = chunk->size;
    frame_put(chunk, &id, &block, entry.rest);
    struct span listed = wire_get_bytes(&parts);
    buffer_append(chunk, parts.rest);
    footer.offset = chunk->size;
    frame_put(chunk, &id, &footer, listed);
    wire_put32(chunk, footer.header_size + footer.payload_size);
    buffer_append(chunk, listed.size ? SPAN(CHUNK_TRAILER_MAGIC) : SPAN(""));
}

static void read_block(const struct frame *frame, struct span payload) {
    static struct block_decoder *decoder;
    static uint8_t marks[BLOCK_MAX_ROWS];
    struct field_terms terms;
    for (struct wire_reader reader = { .rest = block_payload_terms(&frame->block, payload) };
         block_terms_next(&reader, &terms);)
        continue;
    decoder = decoder ? decoder : block_decoder_new();
    const struct block *block = block_decoder_open(decoder, &frame->block, payload);
    if (!block)
        return;
    block_decoder_mark_word(decoder, SPAN("a1"), marks);
    SCOPED_BUFFER struct buffer printed = { 0 };
    for (size_t row = 0; row < MIN(block->rows.count, 20) && block_decoder_load(decoder, BLOCK_ALL_TEXTS); row++) {
        struct record record = block_record(block, row);
        record_append_json_members(&printed, &record,
                                   &(struct record_place){ chunk_id_bytes(block_origin(block, row)), "store" });
        record_append_text(&printed, &record, (struct text_style){ true, .has_colour = true });
    }
}

static void fuzz(struct span input) {
    SCOPED_BUFFER struct buffer chunk = { 0 };
    SCOPED_CHUNK_WINDOW struct chunk_window window = { 0 };
    struct volume *volume = volume_new_in_memory();
    SCOPED_FD int fd = volume_open_chunk(volume, &id, CHUNK_SEALED, O_RDWR | O_CREAT);
    build_chunk(input, &chunk);
    CHECK(disk_write(fd, buffer_span(&chunk), 0) == 0);
    SCOPED_CHUNK_READER struct chunk_reader reader;
    struct error error;
    CHECK(chunk_reader_open(&reader, volume, &id, CHUNK_SEALED, &error) == 0);
    CHECK((input.size % 2 ? chunk_reader_list(&reader) : chunk_reader_verify(&reader)) == 0);
    struct span payload;
    VECTOR_EACH (frame, &reader.frames)
        if (frame_is_block(frame) && chunk_reader_payload(&reader, frame, 0, &window, &payload) == 0)
            read_block(frame, payload);
    volume_close(volume);
}

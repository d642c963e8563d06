#include "storage/chunk/frame.h"

#include "core/base/crc32c.h"

enum {
    AT_HEADER_CRC = 4,
    AT_PAYLOAD_SIZE = 8,
    AT_PAYLOAD_CRC = 12,
    AT_KIND = 16,
    AT_DETAILS_SIZE = 17,
    AT_DETAILS = 18
};

static uint32_t header_crc(struct span header, const struct chunk_id *chunk, uint64_t offset) {
    char place[8];
    wire_store64(place, offset);
    uint32_t seed = crc32c(crc32c(0, chunk_id_bytes(chunk)), (struct span){ place, sizeof place });
    return crc32c(seed, span_skip(header, AT_PAYLOAD_SIZE));
}

static void put_block_info(struct buffer *out, const struct block_info *info) {
    summary_put(out, &info->summary);
    wire_put_varint(out, info->filter_size);
    wire_put_varint(out, info->filter_gaps);
}

static void get_block_info(struct wire_reader *reader, struct block_info *info) {
    summary_get(reader, &info->summary);
    info->filter_size = (uint32_t)wire_get_varint(reader);
    info->filter_gaps = (uint32_t)wire_get_varint(reader);
}

void frame_put(struct buffer *out, const struct chunk_id *chunk, struct frame *frame, struct span payload) {
    size_t start = out->size;
    frame->payload_size = (uint32_t)payload.size;
    frame->payload_crc = crc32c(0, payload);
    buffer_append(out, SPAN(FRAME_MAGIC));
    wire_put32(out, 0);
    wire_put32(out, frame->payload_size);
    wire_put32(out, frame->payload_crc);
    buffer_push(out, (char)frame->kind);
    buffer_push(out, 0);
    wire_put_varint(out, frame->group);
    if (frame_is_block(frame)) {
        put_block_info(out, &frame->block);
    } else if (frame->kind == FRAME_COMMIT) {
        wire_put_varint(out, frame->participants);
        wire_put_varint(out, frame->group - frame->synced_group);
    } else if (frame->kind == FRAME_FOOTER) {
        wire_put_varint(out, frame->is_compact);
    }
    char *header = out->data + start;
    frame->header_size = (uint32_t)(out->size - start);
    header[AT_DETAILS_SIZE] = (char)(frame->header_size - AT_DETAILS);
    wire_store32(header + AT_HEADER_CRC, header_crc((struct span){ header, frame->header_size }, chunk, frame->offset));
    buffer_append(out, payload);
}

bool frame_parse_header(struct span bytes, const struct chunk_id *chunk, uint64_t offset, struct frame *out) {
    uint32_t size = AT_DETAILS + (uint32_t)(unsigned char)span_at(bytes, AT_DETAILS_SIZE);
    if (bytes.size < size || !span_starts_with(bytes, SPAN(FRAME_MAGIC)) ||
        wire_load32(bytes.data + AT_HEADER_CRC) != header_crc(span_first(bytes, size), chunk, offset))
        return false;
    struct wire_reader details = { .rest = span_skip(span_first(bytes, size), AT_DETAILS) };
    *out = (struct frame){
        .offset = offset,
        .header_size = size,
        .payload_size = wire_load32(bytes.data + AT_PAYLOAD_SIZE),
        .payload_crc = wire_load32(bytes.data + AT_PAYLOAD_CRC),
        .kind = (enum frame_kind)(unsigned char)bytes.data[AT_KIND],
        .group = wire_get_varint(&details),
    };
    if (frame_is_block(out)) {
        get_block_info(&details, &out->block);
    } else if (out->kind == FRAME_COMMIT) {
        out->participants = wire_get_varint(&details);
        out->synced_group = out->group - wire_get_varint(&details);
    } else if (out->kind == FRAME_FOOTER) {
        out->is_compact = wire_get_varint(&details);
    }
    return !details.failed;
}

void frame_put_entry(struct buffer *out, const struct frame *frame) {
    wire_put_varint(out, frame->offset);
    wire_put_varint(out, frame->header_size);
    wire_put_varint(out, frame->payload_size);
    put_block_info(out, &frame->block);
}

bool frame_get_entry(struct wire_reader *reader, struct frame *out) {
    *out = (struct frame){ .kind = FRAME_BLOCK, .offset = wire_get_varint(reader) };
    out->header_size = (uint32_t)wire_get_varint(reader);
    out->payload_size = (uint32_t)wire_get_varint(reader);
    get_block_info(reader, &out->block);
    return !reader->failed;
}

#include "storage/maintain/chunk_rewrite.h"

#include <fcntl.h>

#include "core/base/disk.h"
#include "core/base/file.h"
#include "storage/block/block_decoder.h"
#include "storage/chunk/file_header.h"

#define WRITE_SIZE (256 * KIB)
#define READ_AHEAD (128 * KIB)

struct rewriter {
    struct chunk_rewrite *job;
    int fd;
    uint64_t written;
    struct buffer unwritten, footer;
    struct block pending;
    struct block_encoder *encoder;
    struct block_decoder *decoder;
    struct chunk_window window;
};

static int write_out(struct rewriter *rewriter) {
    int status = disk_write(rewriter->fd, buffer_span(&rewriter->unwritten), rewriter->written);
    rewriter->written += rewriter->unwritten.size;
    rewriter->unwritten.size = 0;
    return status;
}

static void put_frame(struct rewriter *rewriter, struct frame *frame, struct span payload) {
    frame->offset = rewriter->written + rewriter->unwritten.size;
    frame_put(&rewriter->unwritten, &rewriter->job->target, frame, payload);
}

static int put_block(struct rewriter *rewriter, const struct block_info *info, struct span payload) {
    struct frame frame = { .kind = FRAME_BLOCK, .block = *info };
    put_frame(rewriter, &frame, payload);
    frame_put_entry(&rewriter->footer, &frame);
    return rewriter->unwritten.size >= WRITE_SIZE ? write_out(rewriter) : 0;
}

static int put_pending(struct rewriter *rewriter) {
    if (!rewriter->pending.rows.count)
        return 0;
    struct block_info info;
    struct span payload = block_encode(rewriter->encoder, &rewriter->pending, rewriter->job->effort,
                                       rewriter->job->indexed_fields, &info);
    block_clear(&rewriter->pending);
    return put_block(rewriter, &info, payload);
}

static int gather_records(struct rewriter *rewriter, const struct frame *frame, struct span payload) {
    const struct block *block = block_decoder_open(rewriter->decoder, &frame->block, payload);
    if (!block || !block_decoder_load(rewriter->decoder, BLOCK_ALL_TEXTS))
        return -EBADMSG;
    struct block_sources sources = { 0 };
    int status = 0;
    for (size_t row = 0; row < block->rows.count && status == 0; row++) {
        struct record record = block_record(block, row);
        block_append_cached(&rewriter->pending, &record, block_origin(block, row), &sources);
        if (block_is_full(&rewriter->pending))
            status = put_pending(rewriter);
    }
    return status;
}

static int copy_frame(struct rewriter *rewriter, const struct chunk_reader *source, const struct frame *frame) {
    struct span payload;
    int status = chunk_reader_payload(source, frame, frame->offset + READ_AHEAD, &rewriter->window, &payload);
    if (status < 0)
        return status;
    if (frame->kind == FRAME_RAW_BLOCK || rewriter->job->compacts)
        return gather_records(rewriter, frame, payload);
    status = put_pending(rewriter);
    return status < 0 ? status : put_block(rewriter, &frame->block, payload);
}

static int copy_source(struct rewriter *rewriter, const struct chunk_id *id, struct error *error) {
    struct chunk_rewrite *job = rewriter->job;
    SCOPED_CHUNK_READER struct chunk_reader source;
    int status = chunk_reader_open(&source, job->volume, id, job->source_state, error);
    if (status == 0)
        status = chunk_reader_list(&source);
    job->damaged += source.holes.count + (source.state == CHUNK_ACTIVE && source.scanned < source.size);
    for (size_t i = 0; status == 0 && i < source.frames.count; i++) {
        if (job->cancelled && *job->cancelled)
            return -ECANCELED;
        if (frame_is_block(&source.frames.items[i]))
            status = copy_frame(rewriter, &source, &source.frames.items[i]);
        if (status == -EBADMSG) {
            job->damaged++;
            status = 0;
        }
    }
    return status;
}

static int finish(struct rewriter *rewriter) {
    int status = put_pending(rewriter);
    if (status < 0)
        return status;
    struct frame footer = { .kind = FRAME_FOOTER, .is_compact = rewriter->job->compacts };
    put_frame(rewriter, &footer, buffer_span(&rewriter->footer));
    wire_put32(&rewriter->unwritten, footer.header_size + footer.payload_size);
    buffer_append(&rewriter->unwritten, SPAN(CHUNK_TRAILER_MAGIC));
    status = write_out(rewriter);
    return status < 0 ? status : disk_sync(rewriter->fd);
}

int chunk_rewrite(struct chunk_rewrite *job, struct error *error) {
    struct rewriter rewriter = {
        .job = job,
        .fd = volume_open_chunk(job->volume, &job->target, CHUNK_PARTIAL, O_WRONLY | O_CREAT | O_TRUNC),
        .encoder = block_encoder_new(),
        .decoder = block_decoder_new(),
    };
    int status = MIN(rewriter.fd, 0);
    job->damaged = 0;
    file_header_put(&rewriter.unwritten, CHUNK_MAGIC);
    for (size_t i = 0; status == 0 && i < job->source_count; i++)
        status = copy_source(&rewriter, &job->sources[i], error);
    if (status == 0)
        status = finish(&rewriter);
    fd_close(&rewriter.fd);
    if (status < 0)
        volume_remove_chunk(job->volume, &job->target, CHUNK_PARTIAL);
    if (status < 0 && status != -EPROTONOSUPPORT)
        error_format(error, "%s", strerror(-status));
    buffer_free(&rewriter.unwritten);
    buffer_free(&rewriter.footer);
    block_free(&rewriter.pending);
    block_encoder_free(rewriter.encoder);
    block_decoder_free(rewriter.decoder);
    chunk_window_free(&rewriter.window);
    return status;
}

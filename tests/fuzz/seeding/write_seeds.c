/*
 * Usage: write_seeds DIR LIST
 * Writes the fuzzers' first inputs into DIR/<target>/. Each line of LIST is a target's name, a space, and an input with
 * JSON's escapes or \xNN. The chunk reader's are made here, by the encoder, so that they follow the format.
 */
#include <fcntl.h>
#include <sys/stat.h>

#include "core/base/file.h"
#include "core/text/json.h"
#include "storage/chunk/frame.h"
#include "tests/support/dice.h"

static int write_seed(const char *directory, struct span target, size_t number, struct span bytes) {
    SCOPED_MEMORY char *folder = memory_format("%s/%.*s", directory, SPAN_FORMAT(target)),
                       *path = memory_format("%s/%zu", folder, number);
    mkdir(directory, 0755);
    mkdir(folder, 0755);
    SCOPED_FD int fd = open(path, O_WRONLY | O_CREAT | O_TRUNC, 0644);
    return file_write_all(fd, bytes);
}

static void unescape(struct span text, struct buffer *out) {
    for (const char *escape; (escape = memmem(text.data, text.size, "\\x", 2)) && escape + 4 <= span_end(text);) {
        json_unescape(out, span_between(text.data, escape));
        buffer_push(out, (char)(ascii_hex_value(escape[2]) * 16 + ascii_hex_value(escape[3])));
        text = span_between(escape + 4, span_end(text));
    }
    json_unescape(out, text);
}

/* Few records make streams too short to compress, which leaves them open to mutation. */
static void make_chunk_seed(uint64_t seed, struct buffer *out) {
    struct dice dice = { seed };
    SCOPED(block_free) struct block block = { 0 };
    SCOPED_BUFFER struct buffer part = { 0 };
    struct batch *batch = batch_new();
    for (int64_t row = 1; row <= 1 + (int64_t)seed % 8; row++) {
        struct record *record = dice_record(&dice, batch, row * SECOND);
        record->message = seed % 2 ? record->message : (struct span){ &"a 00:00:01 x12 00:00:02 x7"[row % 2 * 13], 13 };
        block_append(&block, record, &(struct chunk_id){ 0 });
    }
    struct block_encoder *encoder = block_encoder_new();
    struct frame frame = { .kind = FRAME_BLOCK };
    struct span payload =
        block_encode(encoder, &block, seed % 5 ? CODEC_FAST : CODEC_RAW, &(string_list){ 0 }, &frame.block);
    frame_put_entry(&part, &frame);
    buffer_append(&part, payload);
    wire_put_bytes(out, buffer_span(&part));
    block_encoder_free(encoder);
    batch_free(batch);
}

int main(int argc, char **argv) {
    SCOPED_BUFFER struct buffer list = { 0 }, seed = { 0 };
    int status = argc == 3 ? file_read_all(AT_FDCWD, argv[2], MIB, &list) : -1;
    size_t number = 0;
    for (struct span lines = buffer_span(&list); status == 0 && lines.size; seed.size = 0) {
        struct span line = span_split(&lines, '\n'), target = span_split(&line, ' ');
        unescape(line, &seed);
        status = write_seed(argv[1], target, number++, buffer_span(&seed));
    }
    for (uint64_t i = 0; status == 0 && i < 64; i++, seed.size = 0) {
        make_chunk_seed(i, &seed);
        status = write_seed(argv[1], SPAN("chunk"), number++, buffer_span(&seed));
    }
    return status < 0;
}

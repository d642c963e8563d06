/* RELP gives the same frames however its bytes are split. */
#include "core/net/protocol/relp_framer.h"
#include "tests/fuzz/fuzz.h"

#define MAX_SIZE 40

static void note(void *frames, const struct relp_frame *frame) {
    CHECK(frame->data.size <= MAX_SIZE && frame->command.size);
    buffer_format(frames, "%u %.*s %d ", frame->number, SPAN_FORMAT(frame->command), frame->truncated);
    buffer_append(frames, frame->data);
}

static bool feed(struct span bytes, size_t step, struct buffer *frames) {
    struct relp_framer framer = { .max_size = MAX_SIZE, .emit = note, .context = frames };
    bool is_sound = true;
    for (; is_sound && bytes.size; bytes = span_skip(bytes, step))
        is_sound = relp_framer_feed(&framer, span_first(bytes, step));
    buffer_free(&framer.data);
    return is_sound;
}

static void fuzz(struct span input) {
    SCOPED_BUFFER struct buffer whole = { 0 }, pieces = { 0 };
    size_t step = 1 + take_choice(&input) % 16;
    CHECK(feed(input, SIZE_MAX, &whole) == feed(input, step, &pieces));
    CHECK(span_equal(buffer_span(&whole), buffer_span(&pieces)));
}

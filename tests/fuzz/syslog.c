/* The stream framer, in pieces against all at once, and the message parser behind it. */
#include "inputs/syslog/framer.h"
#include "inputs/syslog/parser.h"
#include "tests/fuzz/fuzz.h"

static void on_frame(void *frames, struct span frame, bool truncated) {
    SCOPED_BUFFER struct buffer attrs = { 0 }, scratch = { 0 };
    SCOPED_MEMORY char *exact = memcpy(memory_resize(NULL, frame.size), frame.data, frame.size);
    struct syslog_message message = syslog_parse((struct span){ exact, frame.size },
                                                 &(struct time_context){ NULL, 1797724800 * SECOND }, truncated);
    CHECK(message.text.data >= exact && span_end(message.text) <= exact + frame.size);
    syslog_append_parameters(message.structured_data, 4096, &attrs, &scratch);
    buffer_append(frames, frame);
    buffer_push(frames, truncated ? '~' : '|');
}

static void frame_all(struct span input, unsigned choice, size_t piece, struct buffer *frames) {
    struct syslog_framer framer = { .framing = (enum syslog_framing)(choice % 3),
                                    .max_size = choice & 4 ? 20 : 4096,
                                    .emit = on_frame,
                                    .context = frames };
    for (; input.size; input = span_skip(input, piece))
        syslog_framer_feed(&framer, span_first(input, piece));
    syslog_framer_flush(&framer);
}

static void fuzz(struct span input) {
    SCOPED_BUFFER struct buffer whole = { 0 }, in_pieces = { 0 };
    unsigned choice = take_choice(&input);
    frame_all(input, choice, SIZE_MAX, &whole);
    frame_all(input, choice, 1 + choice / 8, &in_pieces);
    CHECK(span_equal(buffer_span(&whole), buffer_span(&in_pieces)));
}

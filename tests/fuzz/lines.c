/* The line reader, with its encodings, container wrappers and traces; and the tail input's stored positions. */
#include "inputs/lines/line_reader.h"
#include "inputs/tail/position.h"
#include "tests/fuzz/fuzz.h"

static void fuzz(struct span input) {
    static char *const encodings[] = { "utf-8", "utf-16", "utf-16be", "latin1" }, *const joinings[] = { "off", "auto" };
    unsigned choice = take_choice(&input);
    struct line_config config = { encodings[choice % 4], joinings[choice / 4 % 2], true };
    struct counters counters = { 0 };
    struct line_reader *reader = line_reader_new(&config, choice & 8 ? 64 : 4096, &counters);
    struct line_state state = { 0 };
    struct batch *batch = batch_new();
    struct span rest = input;
    for (size_t size = 0; size < rest.size;) {
        size += 1 + choice / 16 * 20;
        struct line_window window = { span_first(rest, size), (enum line_ending)(size % 7 ? END_NOTHING : size % 3),
                                      .path = "/a_b_c/d/0.log" };
        size_t consumed = line_reader_read(reader, &window, &state, batch);
        CHECK(consumed <= window.bytes.size);
        rest = span_skip(rest, consumed);
        size -= consumed;
    }
    CHECK(line_reader_read(reader, &(struct line_window){ rest, END_LINE, .path = "" }, &state, batch) == rest.size);
    batch_free(batch);
    line_reader_free(reader);
    struct tailed_file *file = position_load((struct position){ SPAN("app/1"), input });
    if (file)
        tailed_file_free(file);
}

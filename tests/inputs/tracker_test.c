#include "core/base/hash.h"
#include "core/base/wire.h"
#include "inputs/tail/rotation.h"
#include "inputs/tail/tailed_file.h"
#include "inputs/tail/tracker.h"
#include "tests/support/scratch.h"

Test(rotation, origins_are_the_names_that_rotation_could_have_started_from) {
    static const char *const cases[][2] = {
        { "/l/app.log", "" },
        { "/l/app.log.2.gz", "/l/app.log.2 /l/app.log " },
        { "/l/app.log-20261219", "/l/app.log " },
        { "/l/app.log.old", "/l/app.log " },
        { "/l/app.1.log", "/l/app.log " },
        { "/l/app-2026-12-19T10-00-00Z.log", "/l/app.log " },
        { "/l/0.log.20261221-100000.tmp", "/l/0.log.20261221-100000 /l/0.log.20261221 /l/0.log " },
        { "/l/messages-20261219", "/l/messages " },
        { "/l/web-02", "" },
        { "/l/web-8080", "" },
        { "/l/web-02.log", "" },
        { "/l/web-01.1", "/l/web-01 " },
        { "/l/app.log_2fa", "" },
        { "/l.1/20261219", "" },
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        SCOPED_STRINGS string_list origins = { 0 };
        SCOPED_BUFFER struct buffer found = { 0 };
        rotation_origins(cases[i][0], &origins);
        VECTOR_EACH (origin, &origins)
            buffer_format(&found, "%s ", *origin);
        cr_expect_str_eq(buffer_string(&found), cases[i][1], "%s gave %s", cases[i][0], found.data);
    }
}

static struct batch *stored;

static void load_positions(struct batch_sink *sink, struct batch *out) {
    (void)sink;
    VECTOR_EACH (position, &stored->positions)
        batch_add_position(out, position->key, position->state);
}

/* The position of a followed file that has been read to its end, laid out as format 1 has it. */
static void store_in_format_1(uint64_t id, const char *name, const char *carried) {
    enum { ROLE_READ = 1, HAS_SEEN_LF = 2, IS_MATCHED = 32 };
    struct stat found;
    cr_assert_eq(stat(name, &found), 0);
    struct file_info info = file_info_of(&found);
    struct span all = read_file(name), head = span_first(all, 1024), tail = span_skip(all, all.size - head.size);
    uint64_t time = (uint64_t)info.modified, head_hash = hash_stable(head),
             tail_hash = tail.size ? hash_stable(tail) : 0;
    const uint64_t numbers[] = { id,
                                 info.device,
                                 info.inode,
                                 ROLE_READ,
                                 *carried ? 0 : all.size,
                                 0,
                                 head.size,
                                 head_hash,
                                 *carried ? 0 : tail.size,
                                 *carried ? 0 : tail_hash,
                                 UNITS_BYTES,
                                 HAS_SEEN_LF | IS_MATCHED,
                                 info.size,
                                 time,
                                 time,
                                 time };
    SCOPED_BUFFER struct buffer state = { 0 };
    wire_put_bytes(&state, span_of(text("%s/%s", scratch_dir(), name)));
    wire_put_bytes(&state, SPAN(""));
    for (size_t i = 0; i < COUNT_OF(numbers); i++)
        wire_put_varint(&state, numbers[i]);
    wire_put_bytes(&state, SPAN(""));
    wire_put_bytes(&state, span_of(carried));
    batch_add_position(stored, span_of(text("app/%d", (int)id)), buffer_span(&state));
}

Test(tracker, goes_on_from_the_positions_of_format_1) {
    const char *pattern = text("%s/*.log", scratch_dir());
    write_file("a.log", numbered("a ", 1, 1000));
    write_file("b.log", "2026-12-19T08:00:01Z stdout F wo\n");
    must("echo history >a.log.1; touch -d yesterday a.log.1");
    stored = batch_new();
    batch_add_position(stored, SPAN("app/"), (struct span){ pattern, strlen(pattern) + 1 });
    store_in_format_1(1, "a.log", "");
    store_in_format_1(2, "b.log", "2026-12-19T08:00:00Z stdout P t\n");
    must("echo a 1001 >>a.log; mv a.log.1 a.log.3; mv a.log a.log.2; gzip a.log.2; echo a 1002 >a.log.1; echo a 1003 "
         ">a.log");

    struct tail_config config = { .lines = { NULL, "off", true }, .start = START_END, .line_timeout = HOUR };
    struct batch_sink sink = {
        .name = "app", .max_record_size = KIB, .max_open_files = 9, .data_dir = "data", .load_positions = load_positions
    };
    VECTOR_PUSH(&config.paths, memory_string(span_of(pattern)));
    struct tracker *tracker = tracker_new(&sink);
    struct tail_turn turn = { .now = clock_steady(), .wall_time = clock_wall(), .may_read = true };
    tracker_configure(tracker, &config);
    tracker_take_turn(tracker, &turn);
    SCOPED_BUFFER struct buffer lines = { 0 };
    VECTOR_EACH (record, &turn.batch->records)
        buffer_format(&lines, "%.*s, ", SPAN_FORMAT(record->message));
    cr_assert_str_eq(buffer_string(&lines), "a 1001, two, a 1002, a 1003, ");
    cr_assert_eq(counter_get(&sink.counters, COUNTER_GAPS), 0);
    tracker_free(tracker);
    batch_free(turn.batch);
    batch_free(stored);
    string_list_free(&turn.directories);
    string_list_free(&turn.notes);
    string_list_free(&config.paths);
}

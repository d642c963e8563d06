#include "inputs/lines/line_reader.h"
#include "inputs/tail/path_glob.h"
#include "tests/support/scratch.h"

#define PLAIN ((struct line_config){ .multiline = "off", .unwrap = true })
#define JOINING(how) ((struct line_config){ .multiline = (how), .unwrap = true })

/*
 * Reads as `tail` does, with the file growing by `piece` bytes at a time. Records end in "|", truncated ones in "~|".
 */
static const char *read_in_pieces(struct line_config config, size_t max_size, struct span file, size_t piece,
                                  struct batch *batch) {
    struct counters counters = { 0 };
    struct line_reader *reader = line_reader_new(&config, max_size, &counters);
    struct line_state state = { 0 };
    for (size_t offset = 0, size = piece; size < file.size + 2 * piece; size += piece) {
        struct line_window window = { span_skip(span_first(file, size), offset),
                                      size >= file.size + piece ? END_LINE : END_NOTHING,
                                      .path = "/var/log/pods/shop_cart-7d9_0a1b/server/0.log" };
        offset += line_reader_read(reader, &window, &state, batch);
    }
    line_reader_free(reader);
    SCOPED_BUFFER struct buffer all = { 0 };
    VECTOR_EACH (record, &batch->records) {
        for (size_t i = 0; i < MIN(record->message.size, max_size); i++)
            buffer_push(&all, (char)(record->message.data[i] ? record->message.data[i] : '0'));
        buffer_append(&all, record->truncated || record->message.size > max_size ? SPAN("~|") : SPAN("|"));
    }
    return text_of(buffer_span(&all));
}

static void check_limited(struct line_config config, size_t max_size, struct span file, const char *expected) {
    const size_t pieces[] = { file.size, 1, 2, 3, 7, 64 };
    for (size_t i = 0; i < COUNT_OF(pieces); i++) {
        struct batch *batch = batch_new();
        const char *records = read_in_pieces(config, max_size, file, pieces[i], batch);
        cr_assert_str_eq(records, expected, "in pieces of %zu: %s", pieces[i], records);
        batch_free(batch);
    }
}

#define check(config, file, expected) check_limited(config, 4096, file, expected)

Test(lines, every_line_end_gives_the_same_records) {
    check(PLAIN, SPAN("a b\n\n  \nc\n"), "a b|c|");
    check(PLAIN,
          SPAN("\xef\xbb\xbf"
               "a b\r\n\r\nc"),
          "a b|c|");
    check(PLAIN, SPAN("a b\r\rc\r"), "a b|c|");
    check(PLAIN, SPAN("10%\r20%\nc\r\r\n"), "10%\r20%|c\r|");
}

Test(lines, utf16_is_detected_and_split_on_code_units) {
    check(PLAIN,
          SPAN("\xff\xfe"
               "a\0\x0a\x01\x3d\xd8\x00\xde\r\0\n\0b\0\n\0"),
          "aĊ😀|b|");
    check(PLAIN, SPAN("\xfe\xff\0a\x01\x0a\xd8\x3d\xde\x00\0\r\0\n\0b\0\n"), "aĊ😀|b|");
    check(PLAIN, SPAN("\xff\xfe\x0a\x01\x0a\x4e\n\0"), "Ċ上|");
    check(PLAIN, SPAN("\xff\xfe is no mark\nb\n"), "\xff\xfe is no mark|b|");
    check(PLAIN, SPAN("n\0o\0 \0m\0a\0r\0k\0\n\0x\0"), "no mark|x|");
    check(PLAIN, SPAN("\0n\0o\0 \0m\0a\0r\0k\0\n\0x"), "no mark|x|");
}

Test(lines, other_encodings_are_converted_only_when_named) {
    check(PLAIN, SPAN("Entw\xfcrfe\na\0b\n"), "Entw\xfcrfe|a0b|");
    check(((struct line_config){ "windows-1252", "off", true }), SPAN("Entw\xfcrfe \x80\x81\n"),
          "Entwürfe €\xef\xbf\xbd|");
    check(((struct line_config){ "shift_jis", "off", true }), SPAN("\x93\xfa\x96\x7b\n"), "日本|");
    struct error error;
    cr_assert(line_check_encoding("klingon", &error) < 0 && line_check_encoding("UTF-32", &error) < 0);
}

Test(lines, the_rest_of_a_long_line_is_no_line) {
    check_limited(PLAIN, 8,
                  span_of(text("1234567\n12345678\r\n123456789\n%s\nshort\n%s", repeated("x", 800), repeated("y", 99))),
                  "1234567|12345678|12345678~|xxxxxxxx~|short|yyyyyyyy~|");
}

Test(lines, holes_are_skipped_and_short_runs_of_nul_kept) {
    SCOPED_BUFFER struct buffer file = { 0 };
    const char *const parts[] = { "one\n", "two\nhalf", "three\n" };
    for (size_t i = 0; i < COUNT_OF(parts); i++) {
        memset(buffer_reserve(&file, 2000), 0, 2000);
        file.size += 2000;
        buffer_append(&file, span_of(parts[i]));
    }
    buffer_append(&file, SPAN("\0\0four\0\n"));
    check(PLAIN, buffer_span(&file), "one|two|half|three|00four0|");
}

#define CRI "2026-12-19T08:00:00.5+00:00 "
#define DOCKER(log, stream) "{\"log\":\"" log "\",\"stream\":\"" stream "\",\"time\":\"2026-12-19T08:00:00.5Z\"}\n"

Test(lines, container_pieces_are_joined_per_stream) {
    check(PLAIN,
          SPAN(CRI "stdout P a\n" CRI "stderr F x\n" CRI "stdout F b\n" CRI "stdout F \n" CRI "stdout P \xc3\n" CRI
                   "stdout F \xa9\n"),
          "x|ab|é|");
    check(PLAIN,
          SPAN(DOCKER("a", "stdout") DOCKER("\\u003cb", "stdout") DOCKER("c\\r\\n", "stdout") DOCKER("end", "stderr")),
          "a<bc|end|");
    check(PLAIN, SPAN("{\"log\":\"mine\",\"user\":1}\n" CRI "stdout is closed\n"),
          "{\"log\":\"mine\",\"user\":1}|" CRI "stdout is closed|");
    check(((struct line_config){ .multiline = "off" }), SPAN(CRI "stdout F a\n"), CRI "stdout F a|");
    const char *piece = repeated("p", 20);
    check_limited(PLAIN, 60, span_of(repeated(text(CRI "stdout P %s\n", piece), 4)),
                  text("%s~|%s~|", repeated(piece, 3), piece));
}

Test(lines, container_records_get_their_time_stream_and_pod) {
    struct batch *batch = batch_new();
    read_in_pieces(PLAIN, 100, SPAN(CRI "stderr F x\n"), 100, batch);
    cr_assert_eq(batch->records.items[0].source_time, 1797667200 * SECOND + SECOND / 2);
    cr_assert(span_ends_with(batch->records.items[0].source_attrs, SPAN("\x80namespace\0shop\0\x80pod\0cart-7d9\0\x80"
                                                                        "container\0server\0\x80stream\0stderr\0")));
    batch_free(batch);
}

Test(lines, stack_traces_are_joined) {
    static const char *const traces[] = {
        "12:00 ERROR failed\njava.lang.IllegalStateException: x\n\tat a.B.c(B.java:1)\nCaused by: "
        "java.io.IOException\n\t... 3 more",
        "Exception in thread \"main\" java.lang.Error\n\tat a.B.c(B.java:1)",
        "Traceback (most recent call last):\n  File \"a.py\", line 1\n    f()\nKeyError: 1\n\nDuring handling of the "
        "above exception, another "
        "exception occurred:\n\nTraceback (most recent call last):\n  File \"a.py\", line 3\napp.Broken: y",
        "panic: boom\n[signal SIGSEGV]\n\ngoroutine 1 [running]:\nmain.(*T).f(0x1, {0x2, 0x3})\n\t/a.go:1 "
        "+0x1\ncreated by main.main\n\t/a.go:9\nexit status 2",
        "/app/a.js:1\nthrow new TypeError('x');\n^\n\nTypeError: x\n    at f (/app/a.js:1:7) {\n  code: "
        "'X'\n}\n\nNode.js v20.0.0",
        "Unhandled exception. System.Exception: x\n ---> System.IO.IOException: y\n   at A.B()\n--- End of stack trace "
        "from previous location ---\n   at A.C()",
        "12:00 INFO settings\n  a: 1\n  b: 2",
    };
    for (size_t i = 0; i < COUNT_OF(traces); i++) {
        check(JOINING("auto"), span_of(text("INFO before\n%s\nINFO after\n", traces[i])),
              text("INFO before|%s|INFO after|", traces[i]));
        check(JOINING("auto"), span_of(text("%s\n\n", traces[i])), text("%s|", traces[i]));
    }
    check(JOINING("^\\d+:"), SPAN("stray\n1: a\nb\n\nc\n2: d\n"), "stray|1: a\nb\n\nc|2: d|");
    check(JOINING("auto"),
          SPAN(CRI "stderr F Error: x\n" CRI "stderr P   at\n" CRI "stderr F  f\n" CRI "stdout F  y\n"),
          "Error: x\n  at f| y|");
    check_limited(JOINING("auto"), 8, SPAN("a\n b\n c\n d\n e\n"), "a\n b\n c| d\n e|");
}

static void note_file(void *found, const char *path, const struct stat *info) {
    (void)info;
    buffer_format(found, "%s ", path + strlen(scratch_dir()) + 1);
}

static void ignore_directory(void *context, const char *path) {
    (void)context, (void)path;
}

static void note_failure(void *context, const char *path, const char *unseen, int status) {
    SCOPED_MEMORY char *why = path_glob_explain(path, status);
    (void)unseen;
    buffer_format(context, "(%s: %.12s) ", path + strlen(scratch_dir()) + 1, why);
}

Test(path_glob, walks_and_matches) {
    must("mkdir -p a/b/c a/.git a/dir.log; touch a/1.log a/b/2.log a/b/c/3.txt a/.git/4.log 'a/[x].log'; ln -s .. "
         "a/b/loop; mkfifo a/pipe.log; ln -s nowhere a/b/c/5.log");
    static const char *const cases[][2] = {
        { "a/*.log", "a/1.log a/[x].log (a/pipe.log: it is a name) " },
        { "a/**/[0-4].log", "a/1.log a/b/2.log " },
        { "a/b/**", "a/b/2.log a/b/c/3.txt (a/b/c/5.log: it is a link) " },
        { "*/b/c/[0-4].{txt,log}", "a/b/c/3.txt " },
        { "a/[x].log", "a/[x].log " },
        { "a/{1,b/{2,9}}.log", "a/1.log a/b/2.log " },
        { "a/*/c/3.txt", "a/b/c/3.txt " },
        { "a/later.log", "" },
        { "none/*", "(none/*: its director) " },
        { "a/1.log,a/b/2.log", "(a/1.log,a/b/2.log: no file matc) " },
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        SCOPED_BUFFER struct buffer found = { 0 };
        path_glob_walk(text("%s/%s", scratch_dir(), cases[i][0]),
                       &(struct glob_visitor){ note_file, ignore_directory, note_failure, &found });
        cr_expect_str_eq(buffer_string(&found), cases[i][1], "%s gave %s", cases[i][0], found.data);
    }
    cr_assert(path_glob_matches("*.gz", "/a/b.gz") && path_glob_matches("/a/**/c", "/a/c") &&
              path_glob_matches("b/*", "/a/b/c") && path_glob_matches("/{x,a/b}/c", "/a/b/c"));
    cr_assert(!path_glob_matches("/*.gz", "/a/b.gz") && !path_glob_matches("b", "/a/b/c"));
}

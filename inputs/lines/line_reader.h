/*
 * Turns a window, which is a stretch of a file, into records, for `tail` and `import` alike: lines, encodings,
 * container wrappers and multi-line records. It holds nothing back. What is unfinished is left unconsumed and shown to
 * it again with what follows, so the offset that it reports is always a safe place to resume.
 *
 * A line reader does no I/O on the file, and one thread at a time uses it: a thread of libuv's pool for `tail`, and the
 * main thread for a command.
 */
#pragma once

#include "core/record/batch.h"
#include "core/runtime/counters.h"
#include "core/runtime/options.h"
#include "inputs/lines/multiline.h"
#include "inputs/lines/splitter.h"

struct line_config {
    char *encoding;
    char *multiline;
    bool unwrap;
};

/* Rows for a table whose struct starts with a `struct line_config`. */
#define LINE_OPTIONS                                                                                              \
    { .key = "encoding",                                                                                          \
      .type = OPTION_STRING,                                                                                      \
      .offset = offsetof(struct line_config, encoding),                                                           \
      .check = line_check_encoding,                                                                               \
      .help = "The files' encoding, by its iconv name; UTF-8 and UTF-16 are detected without it" },               \
        { .key = "multiline",                                                                                     \
          .type = OPTION_STRING,                                                                                  \
          .offset = offsetof(struct line_config, multiline),                                                      \
          .fallback = "off",                                                                                      \
          .check = line_check_multiline,                                                                          \
          .doubt = multiline_doubt,                                                                               \
          .help = "`auto`, or a language such as `java`, joins stack traces and indented lines; a regular "       \
                  "expression starts a record at each line that it matches" },                                    \
    {                                                                                                             \
        .key = "unwrap", .type = OPTION_BOOL, .offset = offsetof(struct line_config, unwrap), .fallback = "true", \
        .help = "Whether Docker json-file and CRI lines are unwrapped; `false` keeps them as they are"            \
    }

int line_check_encoding(const char *name, struct error *error);
int line_check_multiline(const char *pattern, struct error *error);
/* Returns the code units that the configured encoding implies, or UNITS_UNDECIDED. */
enum line_units line_config_units(const struct line_config *config);

/* What the end of a window is to finish. Each includes the ones before. */
enum line_ending {
    END_NOTHING,
    END_GROUP,  /* a multi-line record */
    END_PIECES, /* a container's partial lines; for a window that cannot grow */
    END_LINE,   /* a line without a line feed */
};

struct line_window {
    struct span bytes; /* these must lie in the batch's arena, as records point into them */
    enum line_ending ending;
    bool has_more; /* the file goes on after the window */
    const char *path;
    struct span input_attrs;
    size_t enough_records; /* unless 0, reading stops once the batch has this many */
};

/* A record takes some 120 bytes besides its text, so a window of very short lines is best read in parts. */
#define LINES_PER_BATCH 16384

struct line_reader;

/* `config` and `counters` must outlive the reader. */
struct line_reader *line_reader_new(const struct line_config *config, size_t max_record_size,
                                    struct counters *counters);
void line_reader_free(struct line_reader *reader);
/* A window of this size with END_PIECES always yields something. */
size_t line_reader_max_window(const struct line_reader *reader);
/* Adds the finished records to `batch`, moves `state` past them, and returns how many bytes they took. */
size_t line_reader_read(struct line_reader *reader, const struct line_window *window, struct line_state *state,
                        struct batch *batch);

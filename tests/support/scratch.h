/* A temporary directory that is the test's working directory, and memory that lasts as long as the test. */
#pragma once

#include <criterion/criterion.h>

#include "core/base/buffer.h"

/* Makes the directory on the first call. It is removed when the test ends. */
const char *scratch_dir(void);
/* The same, but in /dev/shm if that can be had, for a test that makes very many files. */
void scratch_in_memory(void);
void remove_tree(const char *path);

__attribute__((format(printf, 1, 2))) char *text(const char *format, ...);
char *text_of(struct span bytes);
char *repeated(const char *piece, size_t times);
/* "<prefix><n>\n" for each n from `first` to `last`. */
char *numbered(const char *prefix, size_t first, size_t last);
size_t count_of(const char *haystack, const char *needle);

void write_bytes(const char *path, struct span bytes);
void append_bytes(const char *path, struct span bytes);
#define write_file(path, contents) write_bytes(path, span_of(contents))
#define append_file(path, contents) append_bytes(path, span_of(contents))
/* A NUL follows the bytes. A missing file reads as empty. */
struct span read_file(const char *path);

struct outcome {
    int code;
    const char *out, *err;
    size_t out_size;
};

/* Runs a line of sh, with the built logyard and the unpacked peers first on PATH. */
__attribute__((format(printf, 1, 2))) struct outcome shell(const char *format, ...);
/* The same, but it must succeed; returns its output. */
__attribute__((format(printf, 1, 2))) const char *must(const char *format, ...);
/* Starts one in the background; it is killed when the test ends. */
__attribute__((format(printf, 1, 2))) pid_t spawn(const char *format, ...);
/* Sends a signal, unless it is 0, and returns the exit code or 128 plus the fatal signal. */
int reap(pid_t pid, int signal);

/* Polls until `condition` holds, and fails the test after a minute. */
#define AWAIT(condition, ...)                         \
    for (unsigned polls = 0; !(condition); polls++) { \
        if (!keep_waiting(polls))                     \
            cr_assert_fail(__VA_ARGS__);              \
    }
bool keep_waiting(unsigned polls);

void assert_contains(const char *haystack, const char *needle);
/* Shows only where they first differ. */
void assert_same_text(const char *actual, const char *expected);

#include "tests/support/scratch.h"

#include <errno.h>
#include <fcntl.h>
#include <ftw.h>
#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "core/base/arena.h"
#include "core/base/clock.h"
#include "core/base/file.h"

#define PEERS SOURCE_DIR "/build/peers"
#define COMMAND_SECONDS 120

static char directory[256];
static struct arena kept;
static VECTOR(pid_t) children;

static int remove_entry(const char *path, const struct stat *info, int type, struct FTW *walk) {
    (void)info, (void)type, (void)walk;
    remove(path);
    return 0;
}

void remove_tree(const char *path) {
    nftw(path, remove_entry, 16, FTW_DEPTH | FTW_PHYS);
}

static void clean_up(void) {
    while (children.count)
        reap(children.items[0], SIGKILL);
    if (!getenv("KEEP_SCRATCH"))
        remove_tree(directory);
}

const char *scratch_dir(void) {
    if (*directory)
        return directory;
    const char *base = getenv("TMPDIR"), *path = getenv("PATH");
    const char *build = getenv("LOGYARD_BUILD"); /* another build whose logyard is to be tested */
    snprintf(directory, sizeof directory, "%s/logyard-test-XXXXXX", base ? base : "/tmp");
    cr_assert(mkdtemp(directory) && chmod(directory, 0755) == 0 && chdir(directory) == 0);
    setenv("PATH",
           text("%s:" PEERS "/usr/sbin:" PEERS "/usr/bin:" PEERS "/lib/systemd:%s", build ? build : BINARY_DIR,
                path ? path : "/usr/bin"),
           1);
    setenv("PEERS", PEERS, 1);
    setenv("CLIENTS", SOURCE_DIR "/tests/e2e/clients", 1);
    /* A sanitizer's report must not pass for an ordinary failure. */
    setenv("ASAN_OPTIONS", "exitcode=99", 1);
    setenv("UBSAN_OPTIONS", "exitcode=99:print_stacktrace=1", 1);
    setenv("TSAN_OPTIONS", "exitcode=99:halt_on_error=1", 1);
    setenv("no_proxy", "*", 1);
    signal(SIGPIPE, SIG_IGN);
    atexit(clean_up);
    return directory;
}

void scratch_in_memory(void) {
    if (access("/dev/shm", W_OK) == 0)
        setenv("TMPDIR", "/dev/shm", 1);
    scratch_dir();
}

char *text_of(struct span bytes) {
    return (char *)arena_copy(&kept, bytes).data;
}

#define FORMATTED(result, format)              \
    va_list arguments;                         \
    va_start(arguments, format);               \
    (result) = format_list(format, arguments); \
    va_end(arguments)

__attribute__((format(printf, 1, 0))) static char *format_list(const char *format, va_list arguments) {
    SCOPED_MEMORY char *formatted = NULL;
    return text_of(span_of(vasprintf(&formatted, format, arguments) >= 0 ? formatted : ""));
}

char *text(const char *format, ...) {
    char *result;
    FORMATTED(result, format);
    return result;
}

char *repeated(const char *piece, size_t times) {
    SCOPED_BUFFER struct buffer all = { 0 };
    while (times--)
        buffer_append(&all, span_of(piece));
    return text_of(buffer_span(&all));
}

char *numbered(const char *prefix, size_t first, size_t last) {
    SCOPED_BUFFER struct buffer all = { 0 };
    for (size_t number = first; number <= last; number++)
        buffer_format(&all, "%s%zu\n", prefix, number);
    return text_of(buffer_span(&all));
}

size_t count_of(const char *haystack, const char *needle) {
    size_t count = 0;
    struct span rest = span_of(haystack), wanted = span_of(needle);
    for (; rest.size; rest = span_skip(rest, 1))
        count += rest.data[0] == needle[0] && span_starts_with(rest, wanted);
    return count;
}

static void put_bytes(const char *path, struct span bytes, int flags) {
    scratch_dir();
    SCOPED_FD int fd = open(path, O_WRONLY | O_CREAT | O_CLOEXEC | flags, 0644);
    cr_assert(fd >= 0 && file_write_all(fd, bytes) == 0, "cannot write %s", path);
}

void write_bytes(const char *path, struct span bytes) {
    put_bytes(path, bytes, O_TRUNC);
}

void append_bytes(const char *path, struct span bytes) {
    put_bytes(path, bytes, O_APPEND);
}

struct span read_file(const char *path) {
    SCOPED_BUFFER struct buffer bytes = { 0 };
    scratch_dir();
    file_read_all(AT_FDCWD, path, SIZE_MAX, &bytes);
    return arena_copy(&kept, buffer_span(&bytes));
}

static void redirect(int fd, const char *path, int flags) {
    dup2(open(path, flags, 0644), fd);
}

/* One that is waited for has its output kept, and a time limit. */
static pid_t start(const char *command, bool is_awaited) {
    scratch_dir();
    pid_t pid = fork();
    if (pid == 0) {
        setpgid(0, 0);
        prctl(PR_SET_PDEATHSIG, SIGKILL);
        signal(SIGPIPE, SIG_DFL);
        redirect(STDIN_FILENO, "/dev/null", O_RDONLY);
        if (is_awaited) {
            redirect(STDOUT_FILENO, ".out", O_WRONLY | O_CREAT | O_TRUNC);
            redirect(STDERR_FILENO, ".err", O_WRONLY | O_CREAT | O_TRUNC);
            alarm(COMMAND_SECONDS);
        }
        closefrom(3);
        execl("/bin/sh", "sh", "-c", command, (char *)NULL);
        _exit(127);
    }
    cr_assert(pid > 0);
    setpgid(pid, pid);
    VECTOR_PUSH(&children, pid);
    return pid;
}

/* ThreadSanitizer defers signals, and has been seen to lose one that came just after the start. */
static void repeat_until_ended(pid_t pid, int signal) {
    siginfo_t ended = { 0 };
    for (unsigned polls = 1; waitid(P_PID, (id_t)pid, &ended, WEXITED | WNOHANG | WNOWAIT) == 0 && !ended.si_pid;
         polls++) {
        usleep(5000);
        if (polls % 2000 == 0)
            kill(pid, signal);
    }
}

int reap(pid_t pid, int signal) {
    int status = 0;
    if (signal)
        kill(signal == SIGKILL ? -pid : pid, signal);
    const char *build = getenv("LOGYARD_BUILD");
    if (signal == SIGTERM && build && strstr(build, "tsan"))
        repeat_until_ended(pid, signal);
    TEMP_FAILURE_RETRY(waitpid(pid, &status, 0));
    VECTOR_EACH (child, &children)
        if (*child == pid)
            *child = children.items[--children.count];
    return WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
}

static struct outcome run(const char *command) {
    write_file(".script", command);
    pid_t pid = start(". ./.script", true);
    struct outcome outcome = { .code = reap(pid, 0) };
    if (outcome.code == 128 + SIGALRM)
        kill(-pid, SIGKILL);
    cr_assert_neq(outcome.code, 128 + SIGALRM, "`%.500s` does not end", command);
    struct span out = read_file(".out");
    outcome.out = out.data;
    outcome.out_size = out.size;
    outcome.err = read_file(".err").data;
    cr_assert(outcome.code != 99 && !strstr(outcome.err, "Sanitizer"), "%s\n%s", command, outcome.err);
    return outcome;
}

struct outcome shell(const char *format, ...) {
    const char *command;
    FORMATTED(command, format);
    return run(command);
}

const char *must(const char *format, ...) {
    const char *command;
    FORMATTED(command, format);
    struct outcome outcome = run(text("set -e\n%s", command));
    cr_assert_eq(outcome.code, 0, "`%.500s` exited %d: %s%.500s", command, outcome.code, outcome.err, outcome.out);
    return outcome.out;
}

pid_t spawn(const char *format, ...) {
    const char *command;
    FORMATTED(command, format);
    return start(command, false);
}

bool keep_waiting(unsigned polls) {
    static int64_t give_up;
    if (!polls)
        give_up = clock_steady() + MINUTE;
    usleep(MIN(polls + 1, 20) * 5000);
    return clock_steady() < give_up;
}

void assert_contains(const char *haystack, const char *needle) {
    cr_assert(strstr(haystack, needle), "\"%s\" is not in:\n%.3000s", needle, haystack);
}

void assert_same_text(const char *actual, const char *expected) {
    size_t same = 0;
    while (actual[same] && actual[same] == expected[same])
        same++;
    size_t from = same - MIN(same, 60);
    cr_assert_eq(actual[same], expected[same],
                 "differs at byte %zu; got (%zu bytes):\n%.300s\nexpected (%zu bytes):\n%.300s", same, strlen(actual),
                 actual + from, strlen(expected), expected + from);
}

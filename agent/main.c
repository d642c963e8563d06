/* The program's entry point: it prepares the process, and runs the command that the first argument names. */
#include <signal.h>
#include <stdio.h>
#include <sys/resource.h>

#include "agent/cli/command.h"

static void print_usage(FILE *to) {
    fprintf(
        to,
        "Usage: logyard COMMAND [OPTION]...\n\nCollects a host's logs, keeps them compressed, and searches them.\n\n");
    for (size_t i = 0; i < COMMAND_COUNT; i++)
        fprintf(to, "  %-8s %s\n", commands[i]->name, commands[i]->summary);
    fprintf(to, "\n`logyard COMMAND --help` has the options and examples; `logyard --version` the version.\n");
}

static void prepare_process(void) {
    struct rlimit files;
    memory_tune();
    /* With these signals ignored, a closed pipe and a file size limit come back as errors from the write. */
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);
    if (getrlimit(RLIMIT_NOFILE, &files) == 0)
        setrlimit(RLIMIT_NOFILE, &(struct rlimit){ files.rlim_max, files.rlim_max });
}

static bool is_option_with_value(const char *argument) {
    return !strcmp(argument, "-c") || !strcmp(argument, "--config") || !strcmp(argument, "--data");
}

/* Moves the command's name to the front, so that -c and --data may stand before it. */
static void put_command_first(int argc, char **argv) {
    int at = 1;
    while (at + 2 < argc && is_option_with_value(argv[at]))
        at += 2;
    char *name = argv[at];
    memmove(argv + 2, argv + 1, (size_t)(at - 1) * sizeof *argv);
    argv[1] = name;
}

int main(int argc, char **argv) {
    if (argc < 2) {
        print_usage(stderr);
        return EXIT_WRONG_CALL;
    }
    prepare_process();
    put_command_first(argc, argv);
    bool wants_help = !strcmp(argv[1], "help") || !strcmp(argv[1], "--help") || !strcmp(argv[1], "-h");
    const char *name = wants_help && argc > 2 ? argv[2] : argv[1], *names[COMMAND_COUNT];
    for (size_t i = 0; i < COMMAND_COUNT; i++)
        if (!strcmp(name, names[i] = commands[i]->name))
            return (int)(wants_help ? command_main(commands[i], 2, (char *[]){ argv[2], "--help", NULL })
                                    : command_main(commands[i], argc - 1, argv + 1));
    if (wants_help) {
        print_usage(stdout);
        return EXIT_OK;
    }
    if (!strcmp(name, "--version") || !strcmp(name, "version")) {
        puts("logyard " LOGYARD_VERSION);
        return EXIT_OK;
    }
    struct error error;
    error_format(&error, "unknown command \"%s\"", name);
    error_suggest(&error, span_of(name), names, COMMAND_COUNT);
    return (int)command_fail(EXIT_WRONG_CALL, &error);
}

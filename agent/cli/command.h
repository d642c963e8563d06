/*
 * The commands of the program, with the parsing of their flags and their --help. Each command is a constant in
 * commands/, and runs on the main thread. Its flags are rows of an option table: the key "time_format" is
 * --time-format. command_main owns the flags' values, and frees them when the command returns.
 */
#pragma once

#include "agent/config/config.h"
#include "storage/chunk/data_dir.h"

enum exit_code { EXIT_OK, EXIT_FAILED, EXIT_WRONG_CALL };

struct invocation {
    struct config_request config; /* from -c and --data */
    void *flags;                  /* the struct that the command's option tables have filled */
    char **arguments;
    size_t argument_count;
};

struct command {
    const char *name;
    const char *arguments; /* for the usage line; NULL if the command takes no arguments */
    const char *summary;
    const char *examples; /* one command line on each line */
    /*
     * Both tables fill one struct of `flags_size` bytes. The offsets in `second_flags`, which may be NULL, count from
     * `second_offset` in that struct.
     */
    const struct option_spec *flags, *second_flags;
    size_t flags_size, second_offset;
    enum exit_code (*run)(const struct invocation *invocation);
};

extern const struct command run_command, import_command, query_command, status_command, seal_command, reindex_command,
    verify_command, backup_command, check_command, digest_command, replay_command, fields_command, reload_command;

#define COMMAND_COUNT 13
extern const struct command *const commands[COMMAND_COUNT];
/* The flags that every command takes. */
extern const struct option_spec common_options[];

/* Returns the flag's name without the leading dashes. The caller frees it. */
char *command_flag_name(const struct option_spec *spec);
/* Appends what --help shows after the flag's name, such as " DIR". */
void command_append_placeholder(struct buffer *out, const struct option_spec *spec);

/* Parses the flags and arguments that follow the command's name, and runs the command. */
enum exit_code command_main(const struct command *command, int argc, char **argv);
/* Prints the error, and returns `code`. */
enum exit_code command_fail(enum exit_code code, const struct error *error);
/* Opens the data directory that the invocation names, to read it. It reports a failure itself. */
enum exit_code command_open_data_dir(const struct invocation *invocation, struct data_dir *out);
/* Has `handler` called for SIGINT and SIGTERM, once each. The same signal a second time ends the process. */
void command_catch_interrupt(void (*handler)(int number));
/* Writes to stdout. A closed pipe gives -EPIPE and no message. */
int command_print(struct span text);

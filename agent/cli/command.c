#include "agent/cli/command.h"

#include <getopt.h>
#include <signal.h>
#include <stdio.h>
#include <unistd.h>

#include "core/base/file.h"
#include "core/base/log.h"

#define FIRST_LONG_ONLY 256

struct common_flags {
    char *config, *data;
    bool help;
};

const struct command *const commands[] = {
    &run_command,    &import_command, &query_command,  &fields_command, &status_command,
    &reload_command, &replay_command, &seal_command,   &verify_command, &reindex_command,
    &backup_command, &check_command,  &digest_command,
};

const struct option_spec common_options[] = {
    { .key = "config",
      .letter = 'c',
      .type = OPTION_STRING,
      .offset = offsetof(struct common_flags, config),
      .placeholder = "FILE|DIR",
      .help = "The configuration; by default " SYSTEM_CONFIG ", if it exists" },
    { .key = "data",
      .type = OPTION_STRING,
      .offset = offsetof(struct common_flags, data),
      .placeholder = "DIR",
      .help = "The data directory; by default " SYSTEM_DATA_DIR ", or else $XDG_STATE_HOME/logyard" },
    { .key = "help",
      .letter = 'h',
      .type = OPTION_BOOL,
      .offset = offsetof(struct common_flags, help),
      .help = "Show this help" },
    { 0 },
};

struct flag {
    const struct option_spec *spec;
    void *target;
    char *name;
};

typedef VECTOR(struct flag) flag_list;

enum exit_code command_fail(enum exit_code code, const struct error *error) {
    log_error("%s", error->text);
    return code;
}

enum exit_code command_open_data_dir(const struct invocation *invocation, struct data_dir *out) {
    SCOPED_CONFIG struct config config = { 0 };
    struct config_request request = invocation->config;
    struct error error;
    request.is_glance = true;
    if (config_load(&request, &config, &error) < 0)
        return command_fail(EXIT_WRONG_CALL, &error);
    return data_dir_open(config.data_dir, out, &error) < 0 ? command_fail(EXIT_FAILED, &error) : EXIT_OK;
}

void command_catch_interrupt(void (*handler)(int number)) {
    struct sigaction action = { .sa_handler = handler, .sa_flags = (int)SA_RESETHAND };
    sigaction(SIGINT, &action, NULL);
    sigaction(SIGTERM, &action, NULL);
}

int command_print(struct span text) {
    int status = file_write_all(STDOUT_FILENO, text);
    if (status < 0 && status != -EPIPE)
        log_error("cannot write the output: %s", strerror(-status));
    return status;
}

static void add_flags(flag_list *flags, const struct option_spec *table, void *target) {
    for (const struct option_spec *spec = table; spec && spec->key; spec++)
        VECTOR_PUSH(flags, (struct flag){ spec, target, command_flag_name(spec) });
    if (table)
        options_set_defaults(table, target);
}

char *command_flag_name(const struct option_spec *spec) {
    char *name = memory_string(span_of(spec->key));
    for (char *at = name; (at = strchr(at, '_'));)
        *at = '-';
    return name;
}

/* The help of such a flag describes `true`, though the flag is only ever needed to say `false`. */
static bool is_on_by_default(const struct option_spec *spec) {
    return spec->type == OPTION_BOOL && spec->fallback && !strcmp(spec->fallback, "true");
}

void command_append_placeholder(struct buffer *out, const struct option_spec *spec) {
    for (size_t i = 0; spec->choices && spec->choices[i]; i++)
        buffer_format(out, "%c%s", i ? '|' : ' ', spec->choices[i]);
    if (spec->type == OPTION_BOOL)
        buffer_append(out, is_on_by_default(spec) ? SPAN("=true|false") : SPAN(""));
    else if (!spec->choices)
        buffer_format(out, " %s",
                      spec->placeholder               ? spec->placeholder
                      : spec->type == OPTION_MAP      ? "KEY=VALUE"
                      : spec->type == OPTION_DURATION ? "DURATION"
                                                      : "VALUE");
}

static void print_help(const struct command *command, const flag_list *flags) {
    printf("Usage: logyard %s [OPTION]...%s%s\n\n%s.\n\n", command->name, command->arguments ? " " : "",
           command->arguments ? command->arguments : "", command->summary);
    VECTOR_EACH (flag, flags) {
        SCOPED_BUFFER struct buffer form = { 0 };
        buffer_format(&form, flag->spec->letter ? "-%c, --%s" : "%c   --%s",
                      flag->spec->letter ? flag->spec->letter : ' ', flag->name);
        command_append_placeholder(&form, flag->spec);
        printf("  %-32s %s%s\n", buffer_string(&form), flag->spec->help,
               is_on_by_default(flag->spec) ? "; true by default" : "");
    }
    printf("\nExamples:\n");
    for (struct span lines = span_of(command->examples), line; (line = span_split(&lines, '\n')).size;)
        printf("  %.*s\n", SPAN_FORMAT(line));
}

static int set_flag(const struct flag *flag, const char *value, struct error *error) {
    const char *equals = value ? strchr(value, '=') : NULL;
    int status = 0;
    if (flag->spec->type == OPTION_MAP && !equals) {
        status = error_set(error, -EINVAL, "expected KEY=VALUE");
    } else if (flag->spec->type == OPTION_MAP) {
        SCOPED_MEMORY char *key = memory_string(span_between(value, equals));
        status = option_set(flag->spec, flag->target, key, error);
        value = equals + 1;
    }
    if (status < 0 || (status = option_set(flag->spec, flag->target, value ? value : "true", error)) < 0)
        error_prefix(error, "--%s: ", flag->name);
    return status;
}

static int code_of(const flag_list *flags, size_t index) {
    return flags->items[index].spec->letter ? flags->items[index].spec->letter : FIRST_LONG_ONLY + (int)index;
}

static int parse_flags(const struct command *command, const flag_list *flags, int argc, char **argv,
                       struct error *error) {
    SCOPED_MEMORY struct option *names = memory_zeroed((flags->count + 1) * sizeof *names);
    SCOPED_BUFFER struct buffer letters = { 0 };
    buffer_push(&letters, ':');
    for (size_t i = 0; i < flags->count; i++) {
        const struct option_spec *spec = flags->items[i].spec;
        names[i] =
            (struct option){ flags->items[i].name, spec->type == OPTION_BOOL ? optional_argument : required_argument,
                             NULL, code_of(flags, i) };
        if (spec->letter)
            buffer_format(&letters, "%c%s", spec->letter, spec->type == OPTION_BOOL ? "" : ":");
    }
    int status = 0;
    for (int code; status == 0 && (code = getopt_long(argc, argv, buffer_string(&letters), names, NULL)) != -1;) {
        size_t index = 0;
        while (index < flags->count && code_of(flags, index) != code)
            index++;
        SCOPED_MEMORY char *typed = code == '?' && optopt > 0 && optopt < FIRST_LONG_ONLY
                                        ? memory_format("-%c", optopt)
                                        : memory_string(span_of(argv[optind - 1]));
        status = index < flags->count ? set_flag(&flags->items[index], optarg, error)
                                      : error_set(error, -EINVAL, "%s %s; see `logyard %s --help`", typed,
                                                  code == ':' ? "needs a value" : "is not an option", command->name);
    }
    return status;
}

enum exit_code command_main(const struct command *command, int argc, char **argv) {
    struct common_flags common = { 0 };
    SCOPED_MEMORY char *own = memory_zeroed(command->flags_size);
    flag_list flags = { 0 };
    struct error error;
    add_flags(&flags, command->flags, own);
    add_flags(&flags, command->second_flags, own + command->second_offset);
    add_flags(&flags, common_options, &common);
    int status = parse_flags(command, &flags, argc, argv, &error);
    if (status == 0 && !common.help && optind < argc && !command->arguments)
        status = error_set(&error, -EINVAL, "`logyard %s` takes no arguments, but got \"%s\"; see `logyard %s --help`",
                           command->name, argv[optind], command->name);
    enum exit_code code = EXIT_OK;
    if (status < 0)
        code = command_fail(EXIT_WRONG_CALL, &error);
    else if (common.help)
        print_help(command, &flags);
    else
        code = command->run(&(struct invocation){
            { .path = common.config, .data_dir = common.data }, own, argv + optind, (size_t)(argc - optind) });
    VECTOR_EACH (flag, &flags) {
        options_free((const struct option_spec[]){ *flag->spec, { 0 } }, flag->target);
        free(flag->name);
    }
    VECTOR_FREE(&flags);
    return code;
}

/* Writes the man page and the completions for bash and zsh from the table of commands. */
#include "agent/cli/command.h"
#include "packaging/reference/reference.h"

typedef void flag_writer(struct buffer *out, const struct option_spec *spec, const char *name);

static void write_flags(struct buffer *out, const struct option_spec *table, flag_writer *write) {
    for (const struct option_spec *spec = table; spec && spec->key; spec++) {
        SCOPED_MEMORY char *name = command_flag_name(spec);
        write(out, spec, name);
    }
}

static void write_all_flags(struct buffer *out, const struct command *command, flag_writer *write) {
    write_flags(out, command->flags, write);
    write_flags(out, command->second_flags, write);
    write_flags(out, common_options, write);
}

static void append_roff(struct buffer *out, const char *text) {
    for (bool is_bold = false; *text; text++)
        if (*text == '`')
            buffer_append(out, (is_bold = !is_bold) ? SPAN("\\fB") : SPAN("\\fR"));
        else
            buffer_append(out, *text == '\\'   ? SPAN("\\e")
                               : *text == '-'  ? SPAN("\\-")
                               : *text == '\'' ? SPAN("\\(aq")
                                               : (struct span){ text, 1 });
}

static void write_man_flag(struct buffer *out, const struct option_spec *spec, const char *name) {
    SCOPED_BUFFER struct buffer form = { 0 };
    if (spec->letter)
        buffer_format(&form, "`-%c`, ", spec->letter);
    buffer_format(&form, "`--%s`", name);
    command_append_placeholder(&form, spec);
    buffer_format(&form, "\n%s.\n", spec->help);
    buffer_append(out, SPAN(".TP\n"));
    append_roff(out, buffer_string(&form));
}

void write_man_page(struct buffer *out) {
    buffer_format(out, ".TH LOGYARD 1 \"\" \"logyard " LOGYARD_VERSION "\"\n.nh\n.ad l\n.SH NAME\n"
                       "logyard \\- collect a host's logs, keep them compressed, search and forward them\n"
                       ".SH SYNOPSIS\n.B logyard\n.I command\n.RI [ option ]...\n.RI [ argument ]...\n.SH DESCRIPTION\n"
                       "logyard takes in syslog, files, the journal and OTLP, keeps them in stores on this host, and "
                       "forwards what you choose.\n"
                       "Its web page is at http://127.0.0.1:9428/.\nEvery command takes these options:\n");
    write_flags(out, common_options, write_man_flag);
    buffer_format(out, ".SH COMMANDS\n");
    for (size_t i = 0; i < COMMAND_COUNT; i++) {
        const struct command *command = commands[i];
        buffer_format(out, ".SS logyard %s %s\n", command->name, command->arguments ? command->arguments : "");
        append_roff(out, command->summary);
        buffer_append(out, SPAN(".\n"));
        write_flags(out, command->flags, write_man_flag);
        write_flags(out, command->second_flags, write_man_flag);
        buffer_append(out, SPAN(".PP\n.EX\n"));
        append_roff(out, command->examples);
        buffer_append(out, SPAN("\n.EE\n"));
    }
    buffer_format(out, ".SH SIGNALS\n.TP\n.B SIGTERM\nStore all that has been received, and exit.\n"
                       ".TP\n.B SIGHUP\nRead the configuration again, and reopen the files of outputs.\n"
                       ".SH EXIT STATUS\n0 on success, also when nothing matches; 1 on a failure; 2 for a wrong call "
                       "or configuration.\n"
                       ".SH FILES\n.TP\n.I " SYSTEM_CONFIG "\nThe configuration.\n.TP\n.I " SYSTEM_DATA_DIR
                       "\nThe stores and their index.\n"
                       ".TP\n.I /usr/share/doc/logyard\nThe manual, with the query language and every option.\n");
}

static void write_bash_name(struct buffer *out, const struct option_spec *spec, const char *name) {
    (void)spec;
    buffer_format(out, " --%s", name);
}

static void write_choices(struct buffer *out, const struct option_spec *spec) {
    for (size_t i = 0; spec->choices[i]; i++)
        buffer_format(out, "%s%s", i ? " " : "", spec->choices[i]);
}

static void write_bash_choices(struct buffer *out, const struct option_spec *spec, const char *name) {
    if (!spec->choices)
        return;
    buffer_format(out,
                  spec->letter ? "        case $previous in --%s | -%c) values='"
                               : "        case $previous in --%s) values='",
                  name, spec->letter);
    write_choices(out, spec);
    buffer_append(out, SPAN("' ;; esac\n"));
}

void write_bash_completion(struct buffer *out) {
    buffer_format(out,
                  "# Completion for logyard in bash. What it does not know falls back to file names.\n"
                  "_logyard() {\n    local word=$2 previous=$3 flags='' values=''\n    case ${COMP_WORDS[1]} in\n");
    for (size_t i = 0; i < COMMAND_COUNT; i++) {
        buffer_format(out, "    %s)\n        flags='", commands[i]->name);
        write_all_flags(out, commands[i], write_bash_name);
        buffer_append(out, SPAN("'\n"));
        write_all_flags(out, commands[i], write_bash_choices);
        buffer_append(out, SPAN("        ;;\n"));
    }
    buffer_format(
        out, "    esac\n    [[ $word != -* ]] || values=$flags\n    ((COMP_CWORD > 1)) || values='--help --version");
    for (size_t i = 0; i < COMMAND_COUNT; i++)
        buffer_format(out, " %s", commands[i]->name);
    buffer_format(out, "'\n    mapfile -t COMPREPLY < <(compgen -W \"$values\" -- \"$word\")\n}\ncomplete -o default "
                       "-F _logyard logyard\n");
}

/* Escapes text so that it can stand inside zsh's single quotes and square brackets. */
static void append_zsh_text(struct buffer *out, const char *text) {
    for (; *text; text++)
        buffer_format(out, "%s%c", *text == '\'' ? "'\\'" : strchr("[]:\\", *text) ? "\\" : "", *text);
}

static void write_zsh_flag(struct buffer *out, const struct option_spec *spec, const char *name) {
    buffer_format(out, spec->letter ? " \\\n        '*'{--%s,-%c}'[" : " \\\n        '*--%s[", name, spec->letter);
    append_zsh_text(out, spec->help);
    buffer_format(out, spec->choices ? "]:value:(" : spec->type == OPTION_BOOL ? "]'" : "]:value:_files'");
    if (spec->choices) {
        write_choices(out, spec);
        buffer_append(out, SPAN(")'"));
    }
}

void write_zsh_completion(struct buffer *out) {
    buffer_format(out, "#compdef logyard\n\nif ((CURRENT == 2)); then\n    local -a names=(\n");
    for (size_t i = 0; i < COMMAND_COUNT; i++) {
        buffer_format(out, "        '%s:", commands[i]->name);
        append_zsh_text(out, commands[i]->summary);
        buffer_append(out, SPAN("'\n"));
    }
    buffer_format(
        out, "    )\n    _describe command names\n    return\nfi\nshift words\n((CURRENT--))\ncase $words[1] in\n");
    for (size_t i = 0; i < COMMAND_COUNT; i++) {
        buffer_format(out, "%s)\n    _arguments -s", commands[i]->name);
        write_all_flags(out, commands[i], write_zsh_flag);
        buffer_format(out, "%s\n    ;;\n", commands[i]->arguments ? " \\\n        '*:argument:_files'" : "");
    }
    buffer_format(out, "esac\n");
}

/* The `reference` tool prints the generated file that its argument names. */
#include <stdio.h>
#include <unistd.h>

#include "core/base/file.h"
#include "packaging/reference/reference.h"

int main(int argc, char **argv) {
    static const struct {
        const char *name;
        void (*write)(struct buffer *out);
    } files[] = {
        { "options.md", write_options },      { "metrics.md", write_metrics },
        { "logyard.1", write_man_page },      { "logyard.bash", write_bash_completion },
        { "_logyard", write_zsh_completion },
    };
    SCOPED_BUFFER struct buffer out = { 0 };
    for (size_t i = 0; argc == 2 && i < COUNT_OF(files); i++)
        if (!strcmp(argv[1], files[i].name)) {
            files[i].write(&out);
            return file_write_all(STDOUT_FILENO, buffer_span(&out)) < 0;
        }
    fputs("Usage: reference options.md|metrics.md|logyard.1|logyard.bash|_logyard\n", stderr);
    return 2;
}

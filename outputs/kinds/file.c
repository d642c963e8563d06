/* The file output appends a line for each record to a file, a pipe or stdout. */
#include "outputs/transports/file.h"

enum { FORMAT_TEXT, FORMAT_RAW, FORMAT_JSON };

struct file_config {
    char *path;
    int format;
};

static const struct option_spec options[] = {
    { .key = "path",
      .type = OPTION_STRING,
      .offset = offsetof(struct file_config, path),
      .help = "The file to append to; \"-\" is stdout" },
    { .key = "format",
      .type = OPTION_CHOICE,
      .offset = offsetof(struct file_config, format),
      .fallback = "text",
      .choices = (const char *const[]){ "text", "raw", "json", NULL },
      .help = "The format of each line, as for `logyard query -o`" },
    { 0 },
};

const char *file_output_path(const struct output_config *output) {
    return ((const struct file_config *)output->own)->path;
}

static int check(const struct output_config *output, struct error *error) {
    const struct file_config *config = output->own;
    return config->path && *config->path ? 0 : error_set(error, -EINVAL, "it needs a `path:`; \"-\" is stdout");
}

static void encode(struct destination *destination, const struct record *record, const struct record_place *place) {
    const struct file_config *config = destination->config->own;
    if (config->format == FORMAT_JSON)
        destination_append_document(destination, record, place, false);
    else if (config->format == FORMAT_RAW)
        record_append_raw(&destination->entry, record);
    else
        record_append_text(&destination->entry, record, (struct text_style){ 0 });
    buffer_push(&destination->entry, '\n');
}

static int open_file(struct destination *destination, struct error *error) {
    const struct file_config *config = destination->config->own;
    bool is_stdout =
        !strcmp(config->path, "-") || !strcmp(config->path, "stdout") || !strcmp(config->path, "/dev/stdout");
    (void)error;
    file_transport_open(destination, is_stdout ? NULL : config->path);
    return 0;
}

const struct output_kind file_output = {
    .name = "file",
    .options = options,
    .config_size = sizeof(struct file_config),
    .shared = (const struct option_spec *const[]){ NULL },
    .check = check,
    .open = open_file,
    .encode = encode,
};

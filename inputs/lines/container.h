/* Pure helpers that undo the wrappers which container runtimes put around each line: Docker's json-file and CRI. */
#pragma once

#include "core/base/buffer.h"

struct container_line {
    struct span content;
    struct span labels; /* Docker's `attrs`, as a JSON object; may be empty */
    int64_t time;
    bool is_stderr;
    bool is_partial; /* the stream's next line continues it */
};

/* Returns false if the line is in neither format. The content may lie in `scratch`. */
bool container_unwrap(struct span line, struct buffer *scratch, struct container_line *out);
/* Appends `stream` and the labels. */
void container_append_attrs(const struct container_line *line, struct buffer *attrs);
/* Appends `container`, `container_id`, `pod` and `namespace`, as far as the path is laid out as a runtime does it. */
void container_append_path_attrs(struct span path, struct buffer *attrs);

#include "inputs/lines/container.h"

#include "core/record/attrs.h"
#include "core/text/json.h"
#include "core/text/time/scan.h"

#define ID_SIZE 64

static bool read_time(struct span text, int64_t *out) {
    struct civil_time time;
    if (!time_scan(&text, &time) || text.size || !time.has_offset)
        return false;
    *out = civil_resolve(&time, &(struct time_context){ 0 });
    return true;
}

static bool read_stream(struct span name, bool *is_stderr) {
    *is_stderr = span_equal(name, SPAN("stderr"));
    return *is_stderr || span_equal(name, SPAN("stdout"));
}

static bool unwrap_cri(struct span line, struct container_line *out) {
    struct span time = span_split(&line, ' ');
    if (span_at(line, 0) != 's' || !read_stream(span_split(&line, ' '), &out->is_stderr))
        return false;
    struct span tag = span_until(span_split(&line, ' '), ':');
    out->is_partial = span_equal(tag, SPAN("P"));
    out->content = line;
    return (out->is_partial || span_equal(tag, SPAN("F"))) && read_time(time, &out->time);
}

static bool unwrap_docker(struct span line, struct buffer *scratch, struct container_line *out) {
    struct json_walk walk = json_walk(line);
    struct json_value key, value, log = { 0 };
    bool has_stream = false, has_time = false;
    while (json_next(&walk, &key, &value)) {
        if (span_equal(key.text, SPAN("log")))
            log = value;
        else if (span_equal(key.text, SPAN("stream")))
            has_stream = read_stream(value.text, &out->is_stderr);
        else if (span_equal(key.text, SPAN("time")))
            has_time = read_time(value.text, &out->time);
        else if (span_equal(key.text, SPAN("attrs")) && value.kind == JSON_IS_OBJECT)
            out->labels = value.text;
        else /* Some other program's JSON, of which nothing may be dropped. */
            return false;
    }
    if (walk.failed || span_trim(walk.rest).size || log.kind != JSON_IS_STRING || !has_stream || !has_time)
        return false;
    out->content = json_text(&log, scratch);
    out->is_partial = !span_ends_with(out->content, SPAN("\n"));
    out->content.size -= span_ends_with(out->content, SPAN("\r\n")) ? 2 : !out->is_partial;
    return true;
}

bool container_unwrap(struct span line, struct buffer *scratch, struct container_line *out) {
    *out = (struct container_line){ 0 };
    if (span_at(line, 10) == 'T' && span_at(line, 4) == '-')
        return unwrap_cri(line, out);
    return span_at(line, 0) == '{' && span_starts_with(span_trim_start(span_skip(line, 1)), SPAN("\"log\"")) &&
           unwrap_docker(line, scratch, out);
}

void container_append_attrs(const struct container_line *line, struct buffer *attrs) {
    attrs_append_string(attrs, SPAN("stream"), line->is_stderr ? SPAN("stderr") : SPAN("stdout"));
    SCOPED_BUFFER struct buffer name = { 0 }, text = { 0 };
    struct json_walk walk = json_walk(line->labels);
    for (struct json_value key, value; line->labels.size && json_next(&walk, &key, &value);)
        attrs_append_string(attrs, json_text(&key, &name), json_text(&value, &text));
}

static struct span take_last(struct span *text, char separator) {
    const char *hit = text->size ? memrchr(text->data, separator, text->size) : NULL;
    struct span last = hit ? span_between(hit + 1, span_end(*text)) : *text;
    text->size -= MIN(text->size, last.size + 1);
    return last;
}

static bool is_id(struct span text) {
    for (size_t i = 0; i < text.size; i++)
        if (ascii_hex_value(text.data[i]) < 0)
            return false;
    return text.size == ID_SIZE;
}

static bool split_in_three(struct span text, struct span parts[3]) {
    for (size_t i = 0; i < 3; i++)
        if (!(parts[i] = span_split(&text, '_')).size)
            return false;
    return !text.size;
}

static void append_pod(struct buffer *attrs, struct span namespace, struct span pod, struct span container) {
    attrs_append_string(attrs, SPAN("namespace"), namespace);
    attrs_append_string(attrs, SPAN("pod"), pod);
    attrs_append_string(attrs, SPAN("container"), container);
}

void container_append_path_attrs(struct span path, struct buffer *attrs) {
    struct span file = take_last(&path, '/'), parent = take_last(&path, '/'), grandparent = take_last(&path, '/'),
                parts[3];
    const char *extension = file.size ? memmem(file.data, file.size, ".log", 4) : NULL;
    struct span stem = extension ? span_between(file.data, extension) : SPAN(""), named = stem,
                id = take_last(&named, '-');
    if (stem.size && span_count_digits(stem) == stem.size && split_in_three(grandparent, parts)) {
        append_pod(attrs, parts[0], parts[1], parent); /* pods/<namespace>_<pod>_<uid>/<container>/0.log */
    } else if (is_id(id) && split_in_three(named, parts)) {
        append_pod(attrs, parts[1], parts[0], parts[2]); /* containers/<pod>_<namespace>_<container>-<id>.log */
        attrs_append_string(attrs, SPAN("container_id"), id);
    } else if (span_equal(id, SPAN("json")) && named.size && span_equal(named, parent)) {
        attrs_append_string(attrs, SPAN("container"), named); /* containers/<id>/<id>-json.log */
        attrs_append_string(attrs, SPAN("container_id"), named);
    }
}

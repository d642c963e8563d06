#include "core/base/utf8.h"
#include "inputs/push/decode.h"

int json_lines_decode(struct object_mapper *mapper, struct span body, uint64_t *unparsed) {
    struct decoding *decoding = mapper->decoding;
    struct batch *batch = decoding->batch;
    uint64_t texts = 0;
    bool is_too_deep = false;
    if (span_starts_with(body, SPAN(UTF8_BOM)))
        body = span_skip(body, strlen(UTF8_BOM));
    while (body.size) {
        struct span line = span_trim(span_split(&body, '\n')), rest = line;
        struct json_value value;
        if (!line.size)
            continue;
        bool is_object = line.data[0] == '{' && json_scan(&rest, &value) && !rest.size;
        struct record *record =
            is_object ? object_mapper_add(mapper, line) : batch_add(batch, arena_copy(&batch->arena, line));
        record->source_attrs = decoding->input_attrs;
        texts += !is_object;
        if (!is_object && json_is_too_deep(line)) {
            decoding_note(decoding, "a line is nested more than %d deep, and is kept as text", JSON_MAX_DEPTH);
            is_too_deep = true;
        }
        if (decoding_end_record(decoding) < 0)
            return -E2BIG;
    }
    if (texts == batch->records.count && is_too_deep)
        return error_set(&decoding->error, -EBADMSG,
                         "no line can be read, as the JSON is nested too deep: more than %d levels", JSON_MAX_DEPTH);
    if (texts && texts == batch->records.count)
        return error_set(&decoding->error, -EBADMSG,
                         "no line is a JSON object; send one on each line, such as {\"_msg\":\"hello\"}");
    *unparsed += texts;
    return 0;
}

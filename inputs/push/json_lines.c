#include "core/utf8.h"
#include "inputs/push/decode.h"

int json_lines_decode(const struct push_decoding *decoding, struct object_mapper *mapper, struct span body,
                      uint64_t *unparsed) {
    struct batch *batch = decoding->batch;
    uint64_t texts = 0;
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
        record->source_attrs = decoding->source_attrs;
        texts += !is_object;
        if (batch_size(batch) > decoding->batch_limit)
            return -E2BIG;
    }
    if (texts && texts == batch->records.count)
        return error_set(decoding->error, -EBADMSG,
                         "no line is a JSON object; send one on each line, such as {\"_msg\":\"hello\"}");
    *unparsed += texts;
    return 0;
}

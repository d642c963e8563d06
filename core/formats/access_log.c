#include "core/formats/access_log.h"

const char *const access_field_names[ACCESS_FIELD_COUNT] = {
    "remote_host", "method", "path", "status", "body_bytes", "referer", "user_agent",
};

enum access_field access_field_named(struct span key) {
    enum access_field field = ACCESS_REMOTE_HOST;
    while (field < ACCESS_FIELD_COUNT && !span_equal_caseless(key, span_of(access_field_names[field])))
        field++;
    return field;
}

static bool take_quoted(struct span *text, struct span *out) {
    bool found = span_take_quoted(text, '"', out);
    *text = span_skip(*text, found);
    return found;
}

/* "GET /a b HTTP/1.1" has the path "/a b". What is no request at all has neither method nor path. */
static void split_request(struct span request, struct span fields[ACCESS_FIELD_COUNT]) {
    struct span method = span_split(&request, ' ');
    if (!request.size || !ascii_is_upper(span_at(method, 0)))
        return;
    const char *space = memrchr(request.data, ' ', request.size);
    if (space && span_starts_with(span_between(space, span_end(request)), SPAN(" HTTP/")))
        request = span_between(request.data, space);
    fields[ACCESS_METHOD] = method;
    fields[ACCESS_PATH] = request;
}

/* Before the time stand the client, its identity and its user; Apache may put a virtual host before those. */
static bool take_client(struct span *line, struct span *client) {
    struct span words[4];
    size_t count = 0;
    while (count < 4 && line->size && line->data[0] != '[')
        words[count++] = span_split(line, ' ');
    if (count < 3 || !span_take(line, '['))
        return false;
    *client = words[count == 4 && !span_equal(words[1], SPAN("-"))];
    return true;
}

bool access_log_parse(struct span line, struct span fields[ACCESS_FIELD_COUNT]) {
    memset(fields, 0, ACCESS_FIELD_COUNT * sizeof *fields);
    struct span request;
    if (!take_client(&line, &fields[ACCESS_REMOTE_HOST]) || !span_split(&line, ']').size || !span_take(&line, ' ') ||
        !take_quoted(&line, &request))
        return false;
    struct span status = span_split(&line, ' ');
    if (status.size != 3 || span_count_digits(status) != 3)
        return false;
    split_request(request, fields);
    fields[ACCESS_STATUS] = status;
    if (line.size)
        fields[ACCESS_BODY_BYTES] = span_split(&line, ' ');
    if (take_quoted(&line, &fields[ACCESS_REFERER]))
        take_quoted(&line, &fields[ACCESS_USER_AGENT]);
    return true;
}

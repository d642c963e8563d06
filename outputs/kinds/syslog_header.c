#include "outputs/kinds/syslog_header.h"

#include <time.h>

#include "core/number.h"
#include "core/syslog_names.h"
#include "core/time/civil.h"
#include "core/utf8.h"

/* RFC 5612 sets this enterprise number aside, so it is nobody else's. */
#define OWN_ELEMENT "[logyard@32473"

enum { HOST_MAX_SIZE = 255, APP_MAX_SIZE = 48, PID_MAX_SIZE = 128, NAME_MAX_SIZE = 32 };

/* Anything but printable ASCII, and the `forbidden` bytes, become "_". Nothing becomes "-". */
static void append_field(struct buffer *out, struct span text, size_t limit, const char *forbidden) {
    text = text.size ? span_first(text, limit) : SPAN("-");
    char *to = buffer_reserve(out, text.size);
    for (size_t i = 0; i < text.size; i++) {
        char c = text.data[i];
        to[i] = (char)(ascii_is_alnum(c) || (c > ' ' && c < 0x7f && !strchr(forbidden, c)) ? c : '_');
    }
    out->size += text.size;
}

static void append_priority(struct buffer *out, const struct record *record, const struct record_origin *origin) {
    buffer_push(out, '<');
    number_append(out, syslog_facility(origin->facility) * 8 + syslog_severity(origin->severity, record->level));
    buffer_push(out, '>');
}

static struct span received_elements(struct span header) {
    if (!span_ends_with(span_split(&header, ' '), SPAN(">1")))
        return SPAN("");
    for (int field = 0; field < 5; field++)
        span_split(&header, ' ');
    if (span_ends_with(header, SPAN(UTF8_BOM)))
        header.size -= strlen(UTF8_BOM);
    header = span_trim(header);
    return span_at(header, 0) == '[' && span_ends_with(header, SPAN("]")) ? header : SPAN("");
}

static void append_parameter(struct buffer *out, struct span name, struct span value) {
    buffer_push(out, ' ');
    append_field(out, name, NAME_MAX_SIZE, "=]\"");
    buffer_append(out, SPAN("=\""));
    for (size_t plain; value.size; value = span_skip(value, plain + 1)) {
        for (plain = 0;
             plain < value.size && value.data[plain] != '"' && value.data[plain] != '\\' && value.data[plain] != ']';)
            plain++;
        utf8_append_valid(out, span_first(value, plain));
        if (plain < value.size)
            buffer_append(out, (struct span){ (char[]){ '\\', value.data[plain] }, 2 });
    }
    buffer_push(out, '"');
}

static bool is_told_elsewhere(const struct attr *attr, const struct record_origin *origin, bool has_elements) {
    const char *value = attr->value.data;
    return attr->place == ATTR_ENVELOPE || value == origin->host.data ||
           (value == origin->app.data && span_equal(attr->key, SPAN("app"))) || value == origin->pid.data ||
           value == origin->msgid.data || value == origin->facility.data || value == origin->severity.data ||
           span_equal(attr->key, SPAN("input")) || span_equal(attr->key, SPAN("peer")) ||
           (has_elements && attr->place == ATTR_RECORD && span_find(attr->key, '.'));
}

static bool append_own_element(struct buffer *out, const struct record *record, const struct record_origin *origin,
                               struct span ref, bool has_elements, size_t limit) {
    size_t start = out->size;
    bool is_whole = true;
    buffer_append(out, SPAN(OWN_ELEMENT));
    if (ref.size)
        append_parameter(out, SPAN("ref"), ref);
    struct record_attrs walk = record_attrs(record);
    for (struct attr attr; record_attrs_next(&walk, &attr);) {
        size_t before = out->size;
        if (!is_told_elsewhere(&attr, origin, has_elements))
            append_parameter(out, attr.key, attr.value);
        if (out->size >= limit && out->size > before) {
            out->size = before;
            is_whole = false;
        }
    }
    if (out->size == start + strlen(OWN_ELEMENT))
        out->size = start;
    else
        buffer_push(out, ']');
    return is_whole;
}

bool syslog_append_rfc5424(struct buffer *out, const struct record *record, const struct record_origin *origin,
                           struct span ref, size_t limit) {
    append_priority(out, record, origin);
    buffer_append(out, SPAN("1 "));
    civil_append_instant(out, record_time(record), 6);
    const struct span fields[] = { origin->host, origin->app, origin->pid, origin->msgid };
    static const size_t limits[] = { HOST_MAX_SIZE, APP_MAX_SIZE, PID_MAX_SIZE, NAME_MAX_SIZE };
    for (size_t i = 0; i < COUNT_OF(fields); i++) {
        buffer_push(out, ' ');
        append_field(out, fields[i], limits[i], i == 1 ? ":" : "");
    }
    buffer_push(out, ' ');
    size_t start = out->size;
    struct span elements = received_elements(record->header);
    bool is_whole = start + elements.size < limit;
    buffer_append(out, is_whole ? elements : SPAN(""));
    /* An element's id may be there only once, and the first agent's ref is the one that stays the same. */
    if (!elements.size || !memmem(elements.data, elements.size, OWN_ELEMENT, strlen(OWN_ELEMENT)))
        is_whole &= append_own_element(out, record, origin, ref, elements.size, limit);
    buffer_append(out, out->size == start ? SPAN("- ") : SPAN(" "));
    return is_whole;
}

void syslog_append_rfc3164(struct buffer *out, const struct record *record, const struct record_origin *origin) {
    struct tm local = { 0 };
    localtime_r(&(time_t){ record_time(record) / SECOND }, &local);
    append_priority(out, record, origin);
    buffer_format(out, "%.3s %2d %02d:%02d:%02d ", &"JanFebMarAprMayJunJulAugSepOctNovDec"[3 * local.tm_mon],
                  local.tm_mday, local.tm_hour, local.tm_min, local.tm_sec);
    struct span host = span_first(origin->host, HOST_MAX_SIZE);
    while (host.size && !ascii_is_alnum(host.data[host.size - 1])) /* Otherwise rsyslog takes it for the tag. */
        host.size--;
    append_field(out, host.size ? host : SPAN("unknown"), HOST_MAX_SIZE, "!\"#$%&'()*+,/;<=>?@[\\]^`{|}~");
    buffer_push(out, ' ');
    /* Without a tag, a receiver would take the start of the text for one. */
    append_field(out, origin->app.size ? origin->app : SPAN("logyard"), NAME_MAX_SIZE, ":[]=\"{%|");
    if (origin->pid.size) {
        buffer_push(out, '[');
        append_field(out, origin->pid, NAME_MAX_SIZE, ":[]");
        buffer_push(out, ']');
    }
    buffer_append(out, SPAN(": "));
}

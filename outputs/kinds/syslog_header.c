#include "outputs/kinds/syslog_header.h"

#include <time.h>

#include "core/base/utf8.h"
#include "core/record/syslog_names.h"
#include "core/text/number.h"
#include "core/text/time/civil.h"

/* RFC 5612 sets this enterprise number aside, so it is nobody else's. */
#define OWN_ELEMENT "[logyard@32473"

enum { HOST_MAX_SIZE = 255, APP_MAX_SIZE = 48, PID_MAX_SIZE = 128, NAME_MAX_SIZE = 32 };

/* Anything but printable ASCII, and the `forbidden` bytes, become "_". An empty text becomes "-". */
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

/* What can be kept of a header that came as RFC 5424. Each part is empty if it is missing or not in good form. */
struct received {
    struct span fields; /* up to the structured data */
    struct span elements;
};

static struct received read_received(struct span header) {
    struct received received = { 0 };
    size_t starts[7] = { 0 }, count = 1;
    bool is_printable = true;
    for (size_t i = 0; i < header.size && count < COUNT_OF(starts); i++) {
        is_printable &= header.data[i] >= ' ' && header.data[i] < 0x7f;
        if (header.data[i] == ' ')
            starts[count++] = i + 1;
    }
    if (count < COUNT_OF(starts) || !span_ends_with(span_first(header, starts[1]), SPAN(">1 ")))
        return received;
    struct span data = span_skip(header, starts[6]), time = span_skip(span_first(header, starts[2] - 1), starts[1]);
    if (span_ends_with(data, SPAN(UTF8_BOM)))
        data.size -= strlen(UTF8_BOM);
    data = span_trim(data);
    if (span_at(data, 0) == '[' && span_ends_with(data, SPAN("]")))
        received.elements = data;
    char before_offset = span_at(time, time.size - strlen("+00:00"));
    bool has_zone = span_ends_with(time, SPAN("Z")) ||
                    ((before_offset == '+' || before_offset == '-') && time.data[time.size - 3] == ':');
    bool has_time = span_at(time, 4) == '-' && span_at(time, 10) == 'T' && has_zone;
    if (is_printable && has_time && header.data[starts[2]] != '-' &&
        (received.elements.size || span_equal(data, SPAN("-"))))
        received.fields = span_first(header, starts[6]);
    return received;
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

static bool has_own_field(struct span key) {
    return span_equal(key, SPAN("pid")) || span_equal(key, SPAN("host")) || span_equal(key, SPAN("app")) ||
           span_equal(key, SPAN("msgid")) || span_equal(key, SPAN("facility")) || span_equal(key, SPAN("severity"));
}

/* The attributes with a dot in their key are those that the received elements became. */
static void append_parameters(struct buffer *out, struct span attrs, bool has_elements) {
    for (struct attr attr; attrs_next(&attrs, &attr);)
        if (attr.place != ATTR_ENVELOPE && !has_own_field(attr.key) && !span_equal(attr.key, SPAN("input")) &&
            !span_equal(attr.key, SPAN("peer")) && !(has_elements && span_find(attr.key, '.')))
            append_parameter(out, attr.key, attr.value);
}

static bool append_own_element(struct destination *destination, const struct record *record, struct span ref,
                               bool has_elements, size_t limit) {
    struct syslog_memo *memo = destination->state;
    struct buffer *out = &destination->entry;
    if (!span_equal(buffer_span(&memo->source_attrs), record->source_attrs)) {
        memo->source_attrs.size = memo->parameters.size = 0;
        buffer_append(&memo->source_attrs, record->source_attrs);
        append_parameters(&memo->parameters, record->source_attrs, false);
    }
    size_t start = out->size;
    buffer_append(out, SPAN(OWN_ELEMENT));
    if (ref.size) {
        buffer_append(out, SPAN(" ref=\""));
        buffer_append(out, ref);
        buffer_push(out, '"');
    }
    size_t bare_size = out->size;
    append_parameters(out, record->attrs, has_elements);
    buffer_append(out, buffer_span(&memo->parameters));
    bool fits = out->size < limit || out->size == bare_size;
    out->size = fits ? out->size : bare_size;
    if (out->size == start + strlen(OWN_ELEMENT))
        out->size = start;
    else
        buffer_push(out, ']');
    return fits;
}

void syslog_memo_free(void *state) {
    struct syslog_memo *memo = state;
    buffer_free(&memo->source_attrs);
    buffer_free(&memo->parameters);
}

static void append_fields(struct buffer *out, const struct record *record, struct record_origin origin) {
    const struct span fields[] = { origin.host, origin.app, origin.pid, origin.msgid };
    static const size_t limits[] = { HOST_MAX_SIZE, APP_MAX_SIZE, PID_MAX_SIZE, NAME_MAX_SIZE };
    append_priority(out, record, &origin);
    buffer_append(out, SPAN("1 "));
    civil_append_instant(out, record_time(record), 6);
    for (size_t i = 0; i < COUNT_OF(fields); i++) {
        buffer_push(out, ' ');
        append_field(out, fields[i], limits[i], i == 1 ? ":" : "");
    }
    buffer_push(out, ' ');
}

bool syslog_append_rfc5424(struct destination *destination, const struct record *record, struct span ref,
                           size_t limit) {
    struct buffer *out = &destination->entry;
    struct received received = read_received(record->header);
    if (received.fields.size && received.fields.size < limit)
        buffer_append(out, received.fields);
    else
        append_fields(out, record, destination_origin(destination, record));
    size_t start = out->size;
    struct span elements = received.elements;
    bool fits = !elements.size || start + elements.size < limit;
    buffer_append(out, fits ? elements : SPAN(""));
    /* An element's id may be there only once, and the first agent's ref is the one that stays the same. */
    if (!elements.size || !memmem(elements.data, elements.size, OWN_ELEMENT, strlen(OWN_ELEMENT)))
        fits &= append_own_element(destination, record, ref, elements.size, limit);
    buffer_append(out, out->size == start ? SPAN("- ") : SPAN(" "));
    return fits;
}

void syslog_append_rfc3164(struct destination *destination, const struct record *record) {
    struct buffer *out = &destination->entry;
    struct record_origin origin = destination_origin(destination, record);
    struct tm local = { 0 };
    localtime_r(&(time_t){ record_time(record) / SECOND }, &local);
    append_priority(out, record, &origin);
    buffer_format(out, "%.3s %2d %02d:%02d:%02d ", &"JanFebMarAprMayJunJulAugSepOctNovDec"[3 * local.tm_mon],
                  local.tm_mday, local.tm_hour, local.tm_min, local.tm_sec);
    struct span host = span_first(origin.host, HOST_MAX_SIZE);
    while (host.size && !ascii_is_alnum(host.data[host.size - 1])) /* Otherwise rsyslog takes it for the tag. */
        host.size--;
    append_field(out, host.size ? host : SPAN("unknown"), HOST_MAX_SIZE, "!\"#$%&'()*+,/;<=>?@[\\]^`{|}~");
    buffer_push(out, ' ');
    /* Without a tag, a receiver would take the start of the text for one. */
    append_field(out, origin.app.size ? origin.app : SPAN("logyard"), NAME_MAX_SIZE, ":[]=\"{%|");
    if (origin.pid.size) {
        buffer_push(out, '[');
        append_field(out, origin.pid, NAME_MAX_SIZE, ":[]");
        buffer_push(out, ']');
    }
    buffer_append(out, SPAN(": "));
}

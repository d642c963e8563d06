#include "inputs/syslog/parser.h"

#include "core/base/masks.h"
#include "core/base/utf8.h"
#include "core/record/attrs.h"
#include "core/record/level.h"
#include "core/text/time/scan.h"

#define DEFAULT_PRIORITY 13
#define MAX_PRIORITY 191
#define NAME_MAX_SIZE 255

struct parameter {
    struct span name, value;
};

static struct span take_name(struct span *text) {
    size_t size = 0;
    for (char c;
         size < NAME_MAX_SIZE && (c = span_at(*text, size)) > ' ' && c < 0x7f && c != '=' && c != ']' && c != '"';)
        size++;
    struct span name = span_first(*text, size);
    *text = span_skip(*text, size);
    return name;
}

static bool take_parameter(struct span *text, struct parameter *out) {
    struct span rest = *text;
    if (!span_take(&rest, ' ') || !(out->name = take_name(&rest)).size || !span_take(&rest, '=') ||
        !span_take_quoted(&rest, '"', &out->value))
        return false;
    *text = rest;
    return true;
}

static bool take_element_end(struct span *text) {
    span_take(text, ' ');
    return span_take(text, ']');
}

static bool take_element(struct span *text) {
    struct span rest = *text;
    struct parameter parameter;
    if (!span_take(&rest, '[') || !take_name(&rest).size)
        return false;
    while (take_parameter(&rest, &parameter))
        continue;
    if (!take_element_end(&rest))
        return false;
    *text = rest;
    return true;
}

void syslog_append_parameters(struct span data, size_t limit, struct buffer *attrs, struct buffer *scratch) {
    for (; span_take(&data, '['); take_element_end(&data)) {
        struct span id = take_name(&data);
        for (struct parameter parameter; take_parameter(&data, &parameter);) {
            if (attrs->size > limit)
                return;
            scratch->size = 0;
            buffer_append(scratch, id);
            buffer_push(scratch, '.');
            buffer_append(scratch, parameter.name);
            size_t key_size = scratch->size;
            for (size_t i = 0; i < parameter.value.size; i++) {
                char next = span_at(parameter.value, i + 1);
                i += parameter.value.data[i] == '\\' && (next == '"' || next == '\\' || next == ']');
                buffer_push(scratch, parameter.value.data[i]);
            }
            attrs_append_string(attrs, span_first(buffer_span(scratch), key_size),
                                span_skip(buffer_span(scratch), key_size));
        }
    }
}

static inline struct span take_field(struct span *text) {
    uint32_t spaces = text->size >= MASK_WIDTH ? masks_of(text->data).space : 0;
    struct span field = spaces ? span_first(*text, (size_t)__builtin_ctz(spaces)) : span_until(*text, ' ');
    *text = span_skip(*text, field.size + 1);
    return field;
}

static inline struct span unless_nil(struct span field) {
    return field.size == 1 && field.data[0] == '-' ? SPAN("") : field;
}

static bool take_time(struct span *text, const struct time_context *context, int64_t *out) {
    struct civil_time time;
    if (!time_scan(text, &time))
        return false;
    *out = civil_resolve(&time, context);
    return true;
}

static bool is_host(struct span word) {
    for (size_t i = 0; i < word.size; i++)
        if (!ascii_is_word(word.data[i]) && word.data[i] != '.' && word.data[i] != '-' && word.data[i] != ':')
            return false;
    /* An IPv6 address has two colons or more; one belongs to a tag or to the text. */
    const char *colon = span_find(word, ':');
    bool is_ipv6 = colon && span_find(span_between(colon + 1, span_end(word)), ':') &&
                   span_ends_with(word, SPAN(":")) == span_ends_with(word, SPAN("::"));
    return word.size && word.size <= NAME_MAX_SIZE && !span_equal(word, SPAN("-")) && (!colon || is_ipv6);
}

/* Takes "app: ", "app[12]: " or "app[12] ". A colon with text right behind it, as in "CEF:0|", makes no tag. */
static bool take_tag(struct span *text, struct syslog_message *out) {
    size_t size = 0;
    for (char c; size < NAME_MAX_SIZE && (unsigned char)(c = span_at(*text, size)) > ' ' && !strchr(":[=\"{%|", c);)
        size++;
    struct span rest = span_skip(*text, size), pid = SPAN("");
    if (span_take(&rest, '[')) {
        pid = span_until(span_first(rest, 64), ']');
        rest = span_skip(rest, pid.size);
        if (!span_take(&rest, ']') || span_find(pid, ' ') ||
            (!span_take(&rest, ':') && span_count_digits(pid) != pid.size))
            return false;
    } else if (!span_take(&rest, ':') || (rest.size && rest.data[0] != ' ')) {
        return false;
    }
    if (!size)
        return false;
    span_take(&rest, ' ');
    out->app = span_first(*text, size);
    out->pid = pid;
    *text = rest;
    return true;
}

/* Takes what follows a time: "host tag: ", where either or both may be left out. */
static void take_origin(struct span *text, bool is_local, struct syslog_message *out) {
    *text = span_trim_start(*text);
    struct span rest = *text, word = take_field(&rest);
    if (is_host(word) && rest.size && !is_local) {
        out->host = word;
        *text = rest;
        if (span_starts_with(*text, SPAN(": ")))
            *text = span_skip(*text, 2);
    } else if (span_equal(word, SPAN("-"))) {
        *text = rest;
    }
    take_tag(text, out);
}

/* Takes everything after the time of an RFC 5424 header. Some senders leave out the structured data. */
static bool take_versioned_fields(struct span *text, bool must_be_exact, struct syslog_message *out) {
    struct span rest = *text, fields[4];
    for (size_t i = 0; i < COUNT_OF(fields); i++)
        if (!(fields[i] = take_field(&rest)).size || (i == 1 && span_ends_with(fields[i], SPAN(":"))))
            return false;
    struct span data = rest;
    while (take_element(&rest))
        continue;
    data.size -= rest.size;
    bool is_nil = !data.size && span_at(rest, 0) == '-' && (rest.size == 1 || rest.data[1] == ' ');
    bool looks_right = span_at(rest, 0) == '[' || !unless_nil(fields[3]).size || !unless_nil(fields[2]).size ||
                       span_count_digits(fields[2]) == fields[2].size;
    if (!data.size && !is_nil && (must_be_exact || !looks_right))
        return false;
    rest = span_skip(rest, is_nil);
    if (is_nil || data.size)
        span_take(&rest, ' ');
    out->host = unless_nil(fields[0]);
    out->app = unless_nil(fields[1]);
    out->pid = unless_nil(fields[2]);
    out->msgid = unless_nil(fields[3]);
    out->structured_data = data;
    *text = rest;
    return true;
}

static bool take_versioned(struct span *text, const struct time_context *context, struct syslog_message *out) {
    struct span rest = *text;
    if (!span_take(&rest, '1') || !span_take(&rest, ' '))
        return false;
    struct span after_time = rest;
    int64_t time = TIME_UNKNOWN;
    bool has_time =
        (take_time(&after_time, context, &time) || time_scan_epoch(&after_time, &time)) && span_take(&after_time, ' ');
    if (has_time)
        rest = after_time;
    bool is_nil = !has_time && !unless_nil(take_field(&rest)).size;
    if (!take_versioned_fields(&rest, !has_time && !is_nil, out)) {
        if (!has_time)
            return false;
        take_origin(&rest, false, out);
    }
    out->time = has_time ? time : TIME_UNKNOWN;
    *text = rest;
    return true;
}

/* Routers put counters and their name before the time, each with a colon, and mark a doubtful clock with * or a dot. */
static bool take_prefixed_time(struct span *text, const struct time_context *context, struct syslog_message *out) {
    struct span rest = *text, host = SPAN("");
    for (int prefixes = 0; prefixes <= 3; prefixes++) {
        struct span marked = span_at(rest, 0) == '*' || span_at(rest, 0) == '.' ? span_skip(rest, 1) : rest;
        /* Without the closing colon, a name before the time is a program's tag, and the time is part of its text. */
        int64_t time;
        if (take_time(&marked, context, &time) && (!host.size || span_find(span_first(marked, 7), ':'))) {
            out->time = time;
            out->host = host;
            *text = marked;
            return true;
        }
        struct span word = take_field(&rest);
        if (!span_ends_with(word, SPAN(":")))
            break;
        word.size--;
        if (span_count_digits(word) < word.size && (host.size || !is_host(host = word)))
            break;
    }
    return false;
}

/* A router ends its time with a colon, perhaps after a zone's name; only its text follows. */
static bool take_closing_colon(struct span *text) {
    size_t size = span_at(*text, 0) == ' ';
    while (ascii_is_upper(span_at(*text, size)))
        size++;
    struct span rest = span_skip(*text, size);
    if (!span_take(&rest, ':') || (size > 1 && !span_starts_with(rest, SPAN(" %"))))
        return false;
    *text = span_trim_start(rest);
    return true;
}

/* Takes the tag of a header without a time, but only if it cannot be the start of a sentence. */
static void take_bare_tag(struct span *text, struct syslog_message *out) {
    struct syslog_message tagged = *out;
    struct span rest = *text;
    if (!take_tag(&rest, &tagged)) {
        tagged.host = take_field(&rest);
        if (!is_host(tagged.host) || !take_tag(&rest, &tagged) || !tagged.pid.size)
            return;
    }
    if (ascii_is_digit(tagged.app.data[0]) || level_from_word(tagged.app) ||
        (!tagged.pid.size && ascii_is_upper(tagged.app.data[0])))
        return;
    *out = tagged;
    *text = rest;
}

static void take_header(struct span *text, const struct time_context *context, bool is_local,
                        struct syslog_message *out) {
    if (out->has_priority && take_versioned(text, context, out))
        return;
    struct span rest = out->has_priority ? span_trim_start(*text) : *text;
    struct syslog_message timed = *out;
    if (!take_prefixed_time(&rest, context, &timed)) {
        if (out->has_priority)
            take_bare_tag(text, out);
        return;
    }
    if (take_closing_colon(&rest))
        take_tag(&rest, &timed);
    else if (rest.size && rest.data[0] != ' ')
        return;
    else
        take_origin(&rest, is_local, &timed);
    /* Without a priority it may be any program's line, so it has to look like syslog all the way. */
    if (out->has_priority || timed.app.size) {
        *out = timed;
        *text = rest;
    }
}

struct syslog_message syslog_parse(struct span raw, const struct time_context *context, bool is_local) {
    struct syslog_message message = { .priority = DEFAULT_PRIORITY, .time = TIME_UNKNOWN };
    for (char last; raw.size && ((last = raw.data[raw.size - 1]) == '\n' || last == '\r' || !last);)
        raw.size--;
    struct span rest = raw;
    int priority;
    if (span_take(&rest, '<') && time_scan_digits(&rest, 1, 3, &priority) && span_take(&rest, '>') &&
        priority <= MAX_PRIORITY) {
        message.priority = (unsigned)priority;
        message.has_priority = true;
        raw = rest;
    }
    take_header(&raw, context, is_local, &message);
    message.text = span_starts_with(raw, SPAN(UTF8_BOM)) ? span_skip(raw, 3) : raw;
    return message;
}

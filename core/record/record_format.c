#include "core/record/record_format.h"

#include "core/base/utf8.h"
#include "core/record/attrs_json.h"
#include "core/record/record_origin.h"
#include "core/text/json.h"
#include "core/text/number.h"
#include "core/text/time/civil.h"

#define DIM "\x1b[2m"
#define CYAN "\x1b[36m"
#define HIGHLIGHT "\x1b[1;7m"
#define PLAIN "\x1b[0m"

void record_append_raw(struct buffer *out, const struct record *record) {
    buffer_append(out, record->header);
    buffer_append(out, record->message);
    buffer_append(out, record->trailer);
}

static void append_json_time(struct buffer *out, struct span key, int64_t time) {
    buffer_append(out, key);
    if (time == TIME_UNKNOWN) {
        buffer_append(out, SPAN("null"));
        return;
    }
    buffer_push(out, '"');
    civil_append_instant(out, time, -1);
    buffer_push(out, '"');
}

void record_append_json_members(struct buffer *out, const struct record *record, const struct record_place *place) {
    json_append_key(out, SPAN("ref"));
    json_append_string(out, place->ref);
    buffer_append(out, SPAN(",\"store\":"));
    json_append_string(out, span_of(place->store));
    append_json_time(out, SPAN(",\"source_time\":"), record->source_time);
    append_json_time(out, SPAN(",\"ingest_time\":"), record->ingest_time);
    append_json_time(out, SPAN(",\"write_time\":"), record->write_time);
    buffer_append(out, SPAN(",\"level\":"));
    if (record->level)
        json_append_string(out, span_of(level_name(record->level)));
    else
        buffer_append(out, SPAN("null"));
    buffer_append(out, SPAN(",\"message\":"));
    json_append_string(out, record->message);
    if (record->header.size || record->trailer.size) {
        buffer_append(out, SPAN(",\"raw\":\""));
        json_append_escaped(out, record->header);
        json_append_escaped(out, record->message);
        json_append_escaped(out, record->trailer);
        buffer_push(out, '"');
    }
    if (record->truncated)
        buffer_append(out, SPAN(",\"truncated\":true"));
    buffer_append(out, SPAN(",\"attrs\":"));
    attrs_append_json(out, record);
    attrs_append_otlp_json(out, record);
}

static void set_colour(struct buffer *out, const char *colour, struct text_style style) {
    if (style.has_colour)
        buffer_append(out, span_of(colour));
}

static void append_origin(struct buffer *out, const struct record *record, struct text_style style) {
    struct record_origin origin = record_origin(record);
    if (!origin.host.size && !origin.app.size)
        return;
    set_colour(out, CYAN, style);
    utf8_append_printable(out, origin.host, false);
    buffer_append(out, origin.host.size && origin.app.size ? SPAN(" ") : SPAN(""));
    utf8_append_printable(out, origin.app, false);
    if (origin.app.size && origin.pid.size) {
        buffer_push(out, '[');
        utf8_append_printable(out, origin.pid, false);
        buffer_push(out, ']');
    }
    buffer_push(out, ':');
    set_colour(out, PLAIN, style);
    buffer_push(out, ' ');
}

static void append_lines(struct buffer *out, struct span text, struct text_style style) {
    for (const char *end; style.is_terminal && (end = span_find(text, '\n'));
         text = span_between(end + 1, span_end(text))) {
        utf8_append_printable(out, span_between(text.data, end), false);
        buffer_append(out, SPAN("\n    "));
    }
    utf8_append_printable(out, text, false);
}

static void append_message(struct buffer *out, struct span message, struct text_style style) {
    size_t done = 0;
    message.size -= style.is_terminal && span_ends_with(message, SPAN("\n"));
    for (struct span match;
         !style.is_dim && style.find_highlight && style.find_highlight(style.highlighter, message, done, &match);
         done = (size_t)(span_end(match) - message.data)) {
        append_lines(out, span_between(message.data + done, match.data), style);
        set_colour(out, HIGHLIGHT, style);
        append_lines(out, match, style);
        set_colour(out, PLAIN, style);
    }
    set_colour(out, style.is_dim ? DIM : "", style);
    append_lines(out, span_skip(message, done), style);
    set_colour(out, style.is_dim ? PLAIN : "", style);
}

void record_append_text(struct buffer *out, const struct record *record, struct text_style style) {
    static const char *const labels[LEVEL_COUNT] = { "-    ", "TRACE", "DEBUG", "INFO ", "WARN ", "ERROR" };
    static const char *const colours[LEVEL_COUNT] = { DIM, DIM, "\x1b[34m", "\x1b[32m", "\x1b[1;33m", "\x1b[1;31m" };
    set_colour(out, DIM, style);
    civil_append_in_zone(out, record_time(record), 3, style.zone);
    set_colour(out, PLAIN, style);
    buffer_push(out, ' ');
    set_colour(out, colours[record->level], style);
    buffer_append(out, span_of(labels[record->level]));
    set_colour(out, PLAIN, style);
    buffer_push(out, ' ');
    append_origin(out, record, style);
    append_message(out, record->message, style);
    if (record->truncated)
        buffer_append(out, SPAN(" [truncated]"));
}

void csv_append_cell(struct buffer *out, struct span text, struct text_style style) {
    SCOPED_BUFFER struct buffer printable = { 0 };
    struct rational number;
    char first = span_at(span_trim_start(text), 0);
    bool is_formula = ((first && strchr("=+-@", first)) || span_at(text, 0) == '\t' || span_at(text, 0) == '\r') &&
                      !number_parse(text, &number);
    if (style.is_terminal) {
        utf8_append_printable(&printable, text, true);
        text = buffer_span(&printable);
    }
    bool is_quoted = false;
    for (size_t i = 0; i < text.size; i++)
        is_quoted |=
            (unsigned char)text.data[i] < ' ' || text.data[i] == ',' || text.data[i] == '"' || text.data[i] == ';';
    buffer_append(out, is_quoted ? SPAN("\"") : SPAN(""));
    buffer_append(out, is_formula ? SPAN("'") : SPAN(""));
    for (size_t size; text.size; text = span_skip(text, size ? size : 1)) {
        size = text.data[0] ? utf8_character_size(text) : 0;
        buffer_append(out, !size                 ? SPAN(UTF8_REPLACEMENT)
                           : text.data[0] == '"' ? SPAN("\"\"")
                                                 : span_first(text, size));
    }
    buffer_append(out, is_quoted ? SPAN("\"") : SPAN(""));
}

void record_append_csv(struct buffer *out, const struct record *record, const struct record_place *place,
                       struct text_style style) {
    const int64_t times[] = { record->source_time, record->ingest_time, record->write_time };
    buffer_append(out, place->ref);
    buffer_push(out, ',');
    csv_append_cell(out, span_of(place->store), style);
    for (size_t i = 0; i < COUNT_OF(times); i++) {
        buffer_push(out, ',');
        if (times[i] != TIME_UNKNOWN)
            civil_append_instant(out, times[i], -1);
    }
    buffer_format(out, ",%s,", level_name(record->level));
    csv_append_cell(out, record->message, style);
    buffer_push(out, ',');
    SCOPED_BUFFER struct buffer attrs = { 0 };
    attrs_append_json(&attrs, record);
    csv_append_cell(out, buffer_span(&attrs), style);
}

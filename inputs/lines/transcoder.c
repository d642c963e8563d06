#include "inputs/lines/transcoder.h"

#include "core/base/utf8.h"

static bool is_named(const char *encoding, const char *name) {
    for (; *encoding; encoding++)
        if (*encoding != '-' && *encoding != '_' && ascii_lower(*encoding) != *name++)
            return false;
    return !*name;
}

/* Returns NULL if iconv does not know the name. */
static iconv_t open_converter(const char *from) {
    iconv_t converter = iconv_open("UTF-8", is_named(from, "latin1") ? "LATIN1" : from);
    return (intptr_t)converter == -1 ? NULL : converter;
}

enum line_units transcoder_units(const char *encoding) {
    if (!encoding || is_named(encoding, "utf16"))
        return UNITS_UNDECIDED;
    return is_named(encoding, "utf16le")   ? UNITS_UTF16_LE
           : is_named(encoding, "utf16be") ? UNITS_UTF16_BE
                                           : UNITS_BYTES;
}

int transcoder_check_encoding(const char *name, struct error *error) {
    if (transcoder_units(name) != UNITS_BYTES)
        return 0;
    struct transcoder probe = { .encoding = name, .converters[UNITS_BYTES] = *name ? open_converter(name) : NULL };
    if (!probe.converters[UNITS_BYTES])
        return error_set(error, -EINVAL,
                         "unknown encoding \"%s\"; `iconv -l` lists them, such as windows-1252 or shift_jis", name);
    bool has_ascii_lines = span_equal(transcoder_convert(&probe, UNITS_BYTES, SPAN("a\r\nb")), SPAN("a\r\nb"));
    transcoder_free(&probe);
    return has_ascii_lines
               ? 0
               : error_set(error, -EINVAL,
                           "%s does not end lines as ASCII or UTF-16 do; convert the file with iconv first", name);
}

bool transcoder_is_needless(const struct transcoder *transcoder, enum line_units units) {
    return units == UNITS_BYTES &&
           (transcoder_units(transcoder->encoding) != UNITS_BYTES || is_named(transcoder->encoding, "utf8"));
}

struct span transcoder_convert(struct transcoder *transcoder, enum line_units units, struct span line) {
    iconv_t *converter = &transcoder->converters[units];
    if (!*converter)
        *converter = open_converter(units == UNITS_BYTES      ? transcoder->encoding
                                    : units == UNITS_UTF16_LE ? "UTF-16LE"
                                                              : "UTF-16BE");
    if (!*converter) /* iconv could not load its module just now; the raw bytes are better than nothing. */
        return line;
    struct buffer *text = &transcoder->text;
    text->size = 0;
    iconv(*converter, NULL, NULL, NULL, NULL);
    for (bool is_done = false; !is_done;) {
        size_t room = line.size * 3 + 16;
        char *from = (char *)line.data, *to = buffer_reserve(text, room);
        is_done = !line.size; /* The last call flushes a letter that was held back for its accent. */
        bool is_invalid =
            iconv(*converter, is_done ? NULL : &from, &line.size, &to, &room) == (size_t)-1 && errno != E2BIG;
        text->size = (size_t)(to - text->data);
        line.data = from;
        if (is_invalid) {
            buffer_append(text, SPAN(UTF8_REPLACEMENT));
            line = span_skip(line, units == UNITS_BYTES ? 1 : 2);
        }
    }
    return buffer_span(text);
}

void transcoder_free(struct transcoder *transcoder) {
    for (size_t i = 0; i < COUNT_OF(transcoder->converters); i++)
        if (transcoder->converters[i])
            iconv_close(transcoder->converters[i]);
    buffer_free(&transcoder->text);
}

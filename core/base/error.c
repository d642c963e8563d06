#include "core/base/error.h"

#include <stdarg.h>
#include <stdio.h>

#include "core/base/buffer.h"

#define CONTEXT_SIZE 60
#define NAME_MAX_SIZE 40

void error_format(struct error *error, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(error->text, sizeof error->text, format, arguments);
    va_end(arguments);
}

static void append(struct error *error, struct span text) {
    size_t used = strlen(error->text);
    snprintf(error->text + used, sizeof error->text - used, "%.*s", SPAN_FORMAT(text));
}

void error_prefix(struct error *error, const char *format, ...) {
    struct error inner = *error;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(error->text, sizeof error->text, format, arguments);
    va_end(arguments);
    append(error, span_of(inner.text));
}

static bool continues_character(char byte) {
    return (byte & 0xc0) == 0x80;
}

void error_point_at(struct error *error, struct span source, size_t offset) {
    size_t start = offset > CONTEXT_SIZE ? offset - CONTEXT_SIZE : 0, end = MIN(source.size, offset + CONTEXT_SIZE);
    while (start < offset && continues_character(span_at(source, start)))
        start++;
    while (end > offset && continues_character(span_at(source, end)))
        end--;
    append(error, SPAN("\n  "));
    for (size_t i = start; i < end; i++)
        append(error, (unsigned char)source.data[i] < ' ' ? SPAN(" ") : (struct span){ source.data + i, 1 });
    append(error, SPAN("\n  "));
    for (size_t i = start; i < offset; i++)
        if (!continues_character(span_at(source, i)))
            append(error, SPAN(" "));
    append(error, SPAN("^"));
}

/* Whether `typed` is probably a slip for `known`. */
static bool is_near(struct span typed, const char *known) {
    size_t size = strlen(known);
    if (typed.size > NAME_MAX_SIZE || size > NAME_MAX_SIZE)
        return false;
    size_t distance[NAME_MAX_SIZE + 1];
    for (size_t j = 0; j <= size; j++)
        distance[j] = j;
    for (size_t i = 1; i <= typed.size; i++) {
        size_t diagonal = distance[0];
        distance[0] = i;
        for (size_t j = 1; j <= size; j++) {
            size_t replaced = diagonal + (ascii_lower(typed.data[i - 1]) != known[j - 1]);
            diagonal = distance[j];
            distance[j] = MIN(replaced, MIN(distance[j], distance[j - 1]) + 1);
        }
    }
    return distance[size] <= (size < 4 ? 1U : 2U);
}

void error_suggest(struct error *error, struct span typed, const char *const *known, size_t count) {
    SCOPED_BUFFER struct buffer text = { 0 };
    buffer_format(&text, "%s;", error->text);
    for (size_t i = 0; i < count; i++)
        if (is_near(typed, known[i])) {
            buffer_format(&text, " did you mean \"%s\"?", known[i]);
            break;
        }
    buffer_format(&text, "\n  known here:");
    for (size_t i = 0; i < count; i++)
        buffer_format(&text, "%s %s", i ? "," : "", known[i]);
    error_format(error, "%s", buffer_string(&text));
}

#include "inputs/lines/traces.h"

#include "core/base/memory.h"
#include "core/text/find.h"

static bool starts_with_any(struct span line, const char *const *prefixes) {
    for (; *prefixes; prefixes++)
        if (span_starts_with(line, span_of(*prefixes)))
            return true;
    return false;
}

static bool is_traceback(struct span line) {
    return span_starts_with(line, SPAN("Traceback (most recent call last)"));
}

static bool is_goroutine(struct span line) {
    return span_starts_with(line, SPAN("goroutine ")) && span_ends_with(line, SPAN("]:"));
}

/* Matches "java.io.IOException: ...", "TypeError: ..." or "Error [ERR_X]: ...". */
static bool names_exception(struct span line) {
    size_t size = 0;
    while (ascii_is_word(span_at(line, size)) || span_at(line, size) == '.' || span_at(line, size) == '$')
        size++;
    struct span name = span_first(line, size), rest = span_skip(line, size);
    return (span_ends_with(name, SPAN("Exception")) || span_ends_with(name, SPAN("Error")) ||
            span_ends_with(name, SPAN("Throwable"))) &&
           (!rest.size || rest.data[0] == ':' || span_starts_with(rest, SPAN(" [")) ||
            span_starts_with(rest, SPAN(" (0x")));
}

/* Matches "main.(*Server).run(0xc000010000, {0x1, 0x2})". */
static bool is_go_call(struct span line) {
    struct span name = span_until(line, '(');
    return span_ends_with(line, SPAN(")")) && name.size && name.size < line.size && !span_find(name, ' ');
}

/* Matches "/app/index.js:12". */
static bool is_script_place(struct span line) {
    static const char *const starts[] = { "/", "file:", "node:", "[eval]", NULL };
    const char *colon = memrchr(line.data, ':', line.size);
    struct span number = colon ? span_between(colon + 1, span_end(line)) : SPAN("");
    return starts_with_any(line, starts) && !span_find(line, ' ') && number.size &&
           span_count_digits(number) == number.size;
}

/* Matches "Stack trace:", "#0 /app/a.php(3): run()" or "stack backtrace:". */
static bool is_php_or_rust_part(struct span line) {
    static const char *const starts[] = { "Stack trace:", "stack backtrace:", "note: run with `RUST_BACKTRACE",
                                          "note: Some details are omitted", NULL };
    size_t digits = span_count_digits(span_skip(line, 1));
    return starts_with_any(line, starts) || (line.data[0] == '#' && digits && span_at(line, digits + 1) == ' ');
}

static bool speaks_of_failure(struct span line) {
    static const char *const signs[] = { "err", "exception", "fail", "fatal", "warn", "severe", "crit", "panic" };
    for (size_t i = 0; i < COUNT_OF(signs); i++)
        if (find_caseless(span_first(line, 512), span_of(signs[i])))
            return true;
    return span_ends_with(line, SPAN(":"));
}

enum trace_phase trace_begin(struct span line) {
    if (span_starts_with(line, SPAN("panic: ")) || span_starts_with(line, SPAN("fatal error: ")) || is_goroutine(line))
        return TRACE_GO;
    /* Rust gives the message of a panic on the next line. */
    if (span_starts_with(line, SPAN("thread '")) && span_ends_with(line, SPAN(":")))
        return TRACE_ANY_LINE;
    return is_traceback(line)        ? TRACE_PYTHON
           : names_exception(line)   ? TRACE_FRAMES
           : is_script_place(line)   ? TRACE_ANY_LINE
           : speaks_of_failure(line) ? TRACE_EXPECTED
                                     : TRACE_NONE;
}

static enum trace_phase phase_after_margin_line(enum trace_phase phase, struct span line) {
    static const char *const links[] = { "Caused by:", "Suppressed:", "--- End of", "--->", NULL };
    static const char *const chains[] = { "During handling of the above exception",
                                          "The above exception was the direct cause", NULL };
    static const char *const go_parts[] = { "[signal ", "created by ", "exit status ", "runtime stack:", "...", NULL };
    if (starts_with_any(line, chains))
        return TRACE_EXPECTED;
    if (starts_with_any(line, links) || (phase == TRACE_PYTHON && ascii_is_letter(line.data[0])))
        return TRACE_FRAMES;
    if (phase != TRACE_NONE && is_php_or_rust_part(line))
        return TRACE_FRAMES;
    if (phase == TRACE_EXPECTED || phase == TRACE_CARET)
        return is_traceback(line)      ? TRACE_PYTHON
               : names_exception(line) ? TRACE_FRAMES
               : is_goroutine(line)    ? TRACE_GO
               : line.data[0] == '^'   ? phase
                                       : TRACE_NONE;
    if (phase == TRACE_GO)
        return is_goroutine(line) || is_go_call(line) || starts_with_any(line, go_parts) ? TRACE_GO : TRACE_NONE;
    bool ends_frames =
        span_equal(line, SPAN("}")) || span_equal(line, SPAN("]")) || span_starts_with(line, SPAN("Node.js v"));
    return phase == TRACE_FRAMES && ends_frames ? TRACE_FRAMES : TRACE_NONE;
}

bool trace_continues(enum trace_phase *phase, struct span line) {
    if (*phase == TRACE_ANY_LINE) {
        *phase = TRACE_CARET;
        return true;
    }
    if (line.data[0] == ' ' || line.data[0] == '\t') {
        if (*phase <= TRACE_EXPECTED)
            *phase = TRACE_FRAMES;
        return true;
    }
    enum trace_phase next = phase_after_margin_line(*phase, line);
    if (next != TRACE_NONE)
        *phase = next;
    return next != TRACE_NONE;
}

#include "inputs/lines/splitter.h"

#include "core/base/memory.h"
#include "core/base/utf8.h"
#include "core/text/find.h"

#define DETECTION_SIZE 256
/* A run of NUL is a hole from these sizes on, at the start of a line and inside one. A shorter run is text. */
#define HOLE_AT_START_SIZE 32
#define HOLE_INSIDE_SIZE 1024

/* Without a byte-order mark, UTF-16 shows as a NUL beside most bytes, and always on the same side. */
static enum line_units guess_units(struct span start) {
    size_t pairs = MIN(start.size, DETECTION_SIZE) / 2, little = 0, big = 0;
    for (size_t i = 0; i < pairs; i++) {
        little += start.data[2 * i] && !start.data[2 * i + 1];
        big += !start.data[2 * i] && start.data[2 * i + 1];
    }
    if (pairs < 4 || MAX(little, big) * 2 <= pairs || MIN(little, big) * 8 > pairs)
        return UNITS_BYTES;
    return little > big ? UNITS_UTF16_LE : UNITS_UTF16_BE;
}

/* The two bytes of a mark can start a line of other text too, but UTF-16 has a NUL beside each line feed. */
static bool only_looks_marked(struct span start) {
    size_t ascii = 0;
    for (size_t i = 2; i < MIN(start.size, DETECTION_SIZE); i++)
        ascii += !ascii_is_high(start.data[i]);
    return start.size >= 8 && ascii * 8 >= (MIN(start.size, DETECTION_SIZE) - 2) * 7 && span_find(start, '\n') &&
           !span_find(start, 0);
}

static bool settle_units(struct splitter *splitter, enum line_units declared) {
    struct span start = splitter->rest;
    enum line_units marked = declared == UNITS_BYTES || only_looks_marked(start) ? UNITS_UNDECIDED
                             : span_starts_with(start, SPAN("\xff\xfe"))         ? UNITS_UTF16_LE
                             : span_starts_with(start, SPAN("\xfe\xff"))         ? UNITS_UTF16_BE
                                                                                 : UNITS_UNDECIDED;
    bool has_nul = span_find(start, 0);
    bool has_seen_enough = marked ? has_nul : span_find(start, '\n') && !(has_nul && start.size % 2);
    if (!has_seen_enough && !splitter->is_final && start.size < DETECTION_SIZE)
        return false;
    splitter->state.units = marked ? marked : declared ? declared : guess_units(start);
    splitter->rest = span_skip(start, marked ? 2 : span_starts_with(start, SPAN(UTF8_BOM)) ? 3 : 0);
    return true;
}

bool splitter_begin(struct splitter *splitter, enum line_units declared) {
    if (splitter->state.units == UNITS_UNDECIDED && !settle_units(splitter, declared))
        return false;
    splitter->may_have_nul = splitter->state.units == UNITS_BYTES && span_find(splitter->rest, 0);
    return true;
}

static size_t unit_size(const struct splitter *splitter) {
    return splitter->state.units == UNITS_BYTES ? 1 : 2;
}

static bool unit_is(const struct splitter *splitter, size_t offset, char ascii) {
    struct span text = splitter->rest;
    bool is_big = splitter->state.units == UNITS_UTF16_BE;
    return offset + unit_size(splitter) <= text.size && text.data[offset + is_big] == ascii &&
           (unit_size(splitter) == 1 || !text.data[offset + !is_big]);
}

static size_t find_unit(const struct splitter *splitter, char a, char b) {
    if (splitter->state.units == UNITS_BYTES)
        return a == b ? span_until(splitter->rest, a).size : find_either(splitter->rest, 0, a, b);
    size_t offset = 0;
    while (offset + 1 < splitter->rest.size && !unit_is(splitter, offset, a) && !unit_is(splitter, offset, b))
        offset += 2;
    return offset + 1 < splitter->rest.size ? offset : splitter->rest.size;
}

static size_t count_nuls(struct span text) {
    size_t count = 0;
    while (count < text.size && !text.data[count])
        count++;
    return count;
}

/* NULs at the very end may be data that a network file system has not filled in yet, so they wait. */
static bool skip_hole(struct splitter *splitter) {
    size_t size = count_nuls(splitter->rest);
    if (size == splitter->rest.size && !splitter->is_final && !splitter->is_crowded)
        return false;
    if (size >= HOLE_AT_START_SIZE) {
        splitter->hole_bytes += size;
        splitter->rest = span_skip(splitter->rest, size);
    }
    return true;
}

static size_t find_inner_hole(struct span line) {
    for (size_t at = 0, size; (at += span_until(span_skip(line, at), 0).size) < line.size; at += size)
        if ((size = count_nuls(span_skip(line, at))) >= HOLE_INSIDE_SIZE && at + size < line.size)
            return at;
    return line.size;
}

/* A lone CR is text, as in a progress bar, unless the file has shown nothing else to end its lines. */
static size_t find_end(struct splitter *splitter) {
    struct line_state *state = &splitter->state;
    size_t end = find_unit(splitter, '\n', state->cr_ends_lines ? '\r' : '\n');
    if (end < splitter->rest.size || state->cr_ends_lines || state->has_seen_lf) {
        state->has_seen_lf |= end < splitter->rest.size;
        return end;
    }
    end = find_unit(splitter, '\r', '\r');
    state->cr_ends_lines =
        end + unit_size(splitter) < splitter->rest.size && (splitter->is_final || splitter->rest.size > 64 * KIB);
    return state->cr_ends_lines ? end : splitter->rest.size;
}

bool splitter_next(struct splitter *splitter, struct raw_line *out) {
    size_t unit = unit_size(splitter), limit = (splitter->max_size + 4) * unit;
    if (unit == 1 && !splitter->may_have_nul && splitter->state.has_seen_lf && !splitter->state.cr_ends_lines &&
        !splitter->state.discards) {
        /* This fast path serves nearly every line. */
        struct span line = span_until(splitter->rest, '\n');
        if (line.size < splitter->rest.size && line.size <= limit) {
            *out =
                (struct raw_line){ { line.data, line.size - (line.size && line.data[line.size - 1] == '\r') }, false };
            splitter->rest = span_skip(splitter->rest, line.size + 1);
            return true;
        }
    }
    for (bool discarded = true; discarded;) {
        if ((splitter->may_have_nul && !skip_hole(splitter)) || !splitter->rest.size)
            return false;
        size_t end = find_end(splitter), ending = end < splitter->rest.size ? unit : 0;
        size_t hole = splitter->may_have_nul ? find_inner_hole(span_first(splitter->rest, end)) : end;
        bool is_whole = ending || hole < end;
        discarded = splitter->state.discards;
        if (!is_whole && !splitter->is_final && !discarded && end <= limit)
            return false;
        if (!is_whole && !splitter->is_final && !(end -= end % unit))
            return false;
        *out = (struct raw_line){ span_first(splitter->rest, MIN(hole, MIN(end, limit))), MIN(hole, end) > limit };
        if (!out->truncated && out->bytes.size >= unit && unit_is(splitter, out->bytes.size - unit, '\r'))
            out->bytes.size -= unit;
        splitter->state.discards = !is_whole && (discarded || end > limit || !splitter->is_final);
        splitter->rest = span_skip(splitter->rest, hole < end ? hole : end + ending);
    }
    return true;
}

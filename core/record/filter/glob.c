#include "core/record/filter/glob.h"

#include "core/base/utf8.h"
#include "core/text/find.h"

struct glob glob_compile(struct arena *arena, struct span text, bool has_stars, bool open_end) {
    SCOPED_BUFFER struct buffer folded = { 0 };
    utf8_append_folded(&folded, text);
    text = arena_copy(arena, buffer_span(&folded));
    struct glob glob = { .is_ascii = true };
    size_t stars = 0;
    for (size_t i = 0; i < text.size; i++) {
        stars += has_stars && text.data[i] == '*';
        glob.is_ascii &= !ascii_is_high(text.data[i]);
    }
    glob.pieces = arena_zeroed(arena, (stars + 2) * sizeof *glob.pieces);
    for (; stars; stars--) {
        struct span piece = span_split(&text, '*');
        if (piece.size || !glob.count)
            glob.pieces[glob.count++] = piece;
    }
    glob.pieces[glob.count++] = text;
    glob.count += open_end;
    return glob;
}

static struct span comparable(const struct glob *glob, struct span text, struct buffer *scratch) {
    if (glob->is_ascii)
        return text;
    scratch->size = 0;
    utf8_append_folded(scratch, text);
    return buffer_span(scratch);
}

bool glob_matches_value(const struct glob *glob, struct span value, struct buffer *scratch) {
    value = comparable(glob, value, scratch);
    struct span first = glob->pieces[0], last = glob->pieces[glob->count - 1];
    if (glob->count == 1)
        return span_equal_caseless(value, first);
    if (value.size < first.size + last.size || !span_equal_caseless(span_first(value, first.size), first) ||
        !span_equal_caseless(span_skip(value, value.size - last.size), last))
        return false;
    value = span_skip(span_first(value, value.size - last.size), first.size);
    for (size_t i = 1; i + 1 < glob->count; i++) {
        const char *hit = glob->pieces[i].size ? find_caseless(value, glob->pieces[i]) : value.data;
        if (!hit && glob->pieces[i].size)
            return false;
        value = span_skip(value, (size_t)(hit - value.data) + glob->pieces[i].size);
    }
    return true;
}

static bool star_covers(char c) {
    return ascii_is_word(c) || ascii_is_high(c);
}

static bool ends_cleanly(struct span piece, struct span text, size_t end) {
    return !ascii_is_word(piece.data[piece.size - 1]) || !ascii_is_word(span_at(text, end));
}

/*
 * Matches the pieces from `index` on, a star having begun at `at`. Taking the earliest place for each piece loses no
 * match: a piece of word bytes leaves the next star the most choice, and any other piece fits in only one place.
 * `*reached` is where the first star had to stop.
 */
static bool match_after_star(const struct glob *glob, size_t index, struct span text, size_t at, size_t *reached) {
    for (size_t first = index; index < glob->count && glob->pieces[index].size; index++) {
        struct span piece = glob->pieces[index];
        for (; !span_equal_caseless(span_first(span_skip(text, at), piece.size), piece) ||
               (index + 1 == glob->count && !ends_cleanly(piece, text, at + piece.size));
             at++)
            if (!star_covers(span_at(text, at))) {
                *reached = index == first ? at : *reached;
                return false;
            }
        *reached = index == first ? at : *reached;
        at += piece.size;
    }
    return true;
}

bool glob_occurs_in(const struct glob *glob, struct span text, struct buffer *scratch) {
    bool open_start = !glob->pieces[0].size;
    if (open_start && (glob->count == 1 || !glob->pieces[1].size))
        return true;
    text = comparable(glob, text, scratch);
    struct span lead = glob->pieces[open_start];
    size_t next = open_start + 1U, tried_until = 0;
    for (size_t start = 0;; start++) {
        const char *hit = find_caseless(span_skip(text, start), lead);
        if (!hit)
            return false;
        start = (size_t)(hit - text.data);
        size_t end = start + lead.size;
        if (!open_start && start && ascii_is_word(lead.data[0]) && ascii_is_word(hit[-1]))
            continue;
        /* A star that starts inside the stretch of one that failed fails too; skipping it keeps this linear. */
        if (next == glob->count ? ends_cleanly(lead, text, end)
                                : end > tried_until && match_after_star(glob, next, text, end, &tried_until))
            return true;
    }
}

bool glob_next_word(const struct glob *glob, struct glob_words *walk, struct span *out) {
    for (; walk->piece < glob->count; *walk = (struct glob_words){ .piece = walk->piece + 1 }) {
        struct span piece = glob->pieces[walk->piece];
        while (walk->offset < piece.size) {
            size_t start = walk->offset, end = start;
            while (ascii_is_word(span_at(piece, end)))
                end++;
            walk->offset = end + 1;
            bool touches_star = (!start && walk->piece) || (end == piece.size && walk->piece + 1 < glob->count);
            if (end > start && !touches_star) {
                *out = (struct span){ piece.data + start, end - start };
                return true;
            }
        }
    }
    return false;
}

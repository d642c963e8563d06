#include "digesters/secrets/extent.h"

#include "core/base/memory.h"
#include "core/text/find.h"

#define KEY_MAX_SIZE 128

static size_t skip_blanks(struct span text, size_t at) {
    while (ascii_is_one_of(span_at(text, at), " \t"))
        at++;
    return at;
}

static size_t count_backslashes(struct span text, size_t at) {
    size_t count = 0;
    while (span_at(text, at + count) == '\\')
        count++;
    return count;
}

/* The quote at `at`, with the backslashes that escape it; empty if there is none. */
static struct span quote_at(struct span text, size_t at) {
    size_t backslashes = count_backslashes(text, at);
    return span_first(span_skip(text, at),
                      ascii_is_one_of(span_at(text, at + backslashes), "\"'`") ? backslashes + 1 : 0);
}

/*
 * The offset of the quote that closes a string whose content starts at `at`, or the size of the text. Where quotes are
 * escaped with N backslashes, each backslash of the content takes 2N + 2, and a quote inside it has 2N + 1.
 */
static size_t find_closing_quote(struct span text, size_t at, struct span quote) {
    char mark = quote.data[quote.size - 1];
    size_t escapes = quote.size - 1;
    if (quote.size == 2 && quote.data[0] == mark) { /* CSV doubles its quotes. */
        while (at < text.size && !span_starts_with(span_skip(text, at), quote))
            at += text.data[at] == '\\' ? 3 : 1;
        return MIN(at, text.size);
    }
    while ((at = find_either(text, at, mark, '\\')) < text.size) {
        size_t backslashes = count_backslashes(text, at);
        at += backslashes;
        if (span_at(text, at) != mark)
            continue;
        bool is_doubled = quote.size == 1 && !backslashes && span_at(text, at + 1) == mark; /* as in SQL */
        if (!is_doubled && backslashes % MAX(2 * escapes + 2, 2) == escapes)
            return at - escapes;
        at += 1U + is_doubled;
    }
    return text.size;
}

/* Moves past the string that starts at `at`, to the end of the text if it is never closed. */
static size_t skip_string(struct span text, size_t at, struct span quote) {
    return MIN(find_closing_quote(text, at + quote.size, quote) + quote.size, text.size);
}

/* Moves past the bracket at `at` and all that it holds, to the end of the text if it is never closed. */
static size_t skip_brackets(struct span text, size_t at) {
    size_t depth = 0;
    do {
        char c = text.data[at];
        struct span quote = depth && !ascii_is_alnum(text.data[at - 1]) ? quote_at(text, at) : SPAN("");
        if (ascii_is_one_of(c, "{[("))
            depth++;
        else if (ascii_is_one_of(c, "}])"))
            depth--;
        at = quote.size ? skip_string(text, at, quote) : at + MAX(count_backslashes(text, at), 1);
    } while (depth && at < text.size);
    return at;
}

/* Whether `key=value` or `key: value` starts at `at`. The padding of base64 makes no pair. */
static bool is_pair(struct span text, size_t at, bool may_have_colon) {
    size_t end = at;
    while (end - at < KEY_MAX_SIZE &&
           (ascii_is_word(span_at(text, end)) || ascii_is_one_of(span_at(text, end), ".-@$[]%")))
        end++;
    char separator = span_at(text, end), next = span_at(text, end + 1);
    return end > at &&
           (separator == '=' ? next && !ascii_is_one_of(next, "= \t\r\n,;&") : may_have_colon && separator == ':');
}

/* Punctuation ends a word only where it reads as the line's own: a password may hold any of it. */
static bool ends_word(struct span text, size_t at) {
    char c = text.data[at], next = span_at(text, at + 1);
    bool is_last = !next || ascii_is_space(next);
    if (ascii_is_one_of(c, ",;&"))
        return is_last || is_pair(text, at + 1, c != '&') || ascii_is_one_of(next, "\"'");
    if (ascii_is_one_of(c, "\"'}])"))
        return is_last || ascii_is_one_of(next, "\"',;.}])>");
    return ascii_is_space(c);
}

static bool starts_word(struct span text, size_t at) {
    return at < text.size && !ends_word(text, at);
}

static size_t skip_word(struct span text, size_t start) {
    size_t at = start;
    while (at < text.size && !ends_word(text, at)) {
        char c = text.data[at];
        if (ascii_is_one_of(c, "{[("))
            at = skip_brackets(text, at);
        else if (ascii_is_one_of(c, "\"'") && at > start &&
                 (text.data[at - 1] == '=' || at == start + 1)) /* a="x y", b'x y' */
            at = skip_string(text, at, span_first(span_skip(text, at), 1));
        else
            at++;
    }
    return at;
}

/* Moves past a word, or past a list of pairs such as cookies and a digest's parameters. */
static size_t skip_credentials(struct span text, size_t start, bool is_list) {
    size_t end = skip_word(text, start);
    for (is_list |= is_pair(text, start, false); is_list && ascii_is_one_of(span_at(text, end), ",;");) {
        size_t next = skip_blanks(text, end + 1);
        if (text.data[end] == ',' ? !is_pair(text, next, false) : !starts_word(text, next))
            break;
        end = skip_word(text, next);
    }
    return end;
}

/* Moves past the words up to the next pair, the next punctuation or the end of the line. */
static size_t skip_phrase(struct span text, size_t end) {
    for (size_t next; (next = skip_blanks(text, end)) > end; end = skip_word(text, next))
        if (!starts_word(text, next) || is_pair(text, next, true) || ascii_is_one_of(text.data[next], "|\"{"))
            break;
    return end;
}

static size_t line_end(struct span text, size_t at) {
    return find_either(text, at, '\n', '\r');
}

/*
 * Moves past the lines that are indented more than the key's, or are items of its list, as in YAML and in a folded
 * header.
 */
static size_t skip_block(struct span text, size_t end, size_t indentation) {
    for (size_t at = skip_blanks(text, end); ascii_is_one_of(span_at(text, at), "\r\n");
         end = at = line_end(text, at)) {
        while (ascii_is_one_of(span_at(text, at), "\r\n"))
            at++;
        size_t depth = skip_blanks(text, at) - at;
        if (depth + span_starts_with(span_skip(text, at + depth), SPAN("- ")) <= indentation)
            break;
    }
    return end;
}

static bool is_known_scheme(struct span word) {
    static const char *const schemes[] = { "basic", "bearer", "digest", "token",  "negotiate",       "ntlm",
                                           "oauth", "apikey", "dpop",   "splunk", "aws4-hmac-sha256" };
    for (size_t i = 0; i < COUNT_OF(schemes); i++)
        if (span_equal_caseless(word, span_of(schemes[i])))
            return true;
    return false;
}

static struct extent extent_between(struct span text, size_t start, size_t end) {
    return (struct extent){ span_skip(span_first(text, end), start), text.data + end, false, false };
}

static struct extent quoted_extent(struct span text, size_t at, struct span quote) {
    struct extent extent = extent_between(text, at + quote.size, find_closing_quote(text, at + quote.size, quote));
    extent.end = MIN(extent.end + quote.size, span_end(text));
    extent.is_in_string = span_equal(quote, SPAN("\""));
    return extent;
}

static struct extent member_extent(struct span text, size_t start) {
    size_t end = start;
    if (ascii_is_one_of(text.data[start], "{["))
        end = skip_brackets(text, start);
    else
        while (ascii_is_alnum(span_at(text, end)) || ascii_is_one_of(span_at(text, end), "+-."))
            end++;
    char next = span_at(text, end);
    struct extent extent = extent_between(
        text, start, !next || ascii_is_space(next) || ascii_is_one_of(next, ",}]") ? end : skip_word(text, start));
    extent.needs_quotes = extent.is_in_string = true;
    return extent;
}

/*
 * The value of an XML element is its text, or all its children. A name in angle brackets with no end tag, as in a usage
 * line, has no value.
 */
static struct extent element_extent(struct span text) {
    size_t at = find_either(text, 0, '<', '<');
    struct span lead = span_first(text, at);
    bool has_children = !span_trim(lead).size && (!lead.size || span_find(lead, '\n'));
    if (!has_children)
        return extent_between(text, 0, span_at(text, at + 1) == '/' ? at : 0);
    for (size_t depth = 1; at < text.size; at = find_either(text, at + 1, '<', '>')) {
        struct span rest = span_skip(text, at);
        if (span_starts_with(rest, SPAN("<![CDATA["))) {
            const char *end = memmem(rest.data, rest.size, "]]>", 3);
            at = end ? (size_t)(end - text.data) : text.size;
        } else if (span_starts_with(rest, SPAN("</")) || (rest.data[0] == '>' && rest.data[-1] == '/')) {
            if (!--depth)
                break;
        } else if (rest.data[0] == '<') {
            depth++;
        }
    }
    return extent_between(text, 0, MIN(at, text.size));
}

static struct extent bare_extent(struct span text, size_t start, const struct key_form *key) {
    bool is_phrase = start && (key->separator == ':' || key->follows_space);
    size_t end = skip_credentials(text, start, key->takes_list), next = skip_blanks(text, end);
    struct span word = span_skip(span_first(text, end), start);
    if (next > end && starts_word(text, next)) {
        if (is_known_scheme(word) && quote_at(text, next).size)
            return quoted_extent(text, next, quote_at(text, next));
        /* Any other first word may be the secret itself, so it does not stay. */
        if (is_known_scheme(word))
            end = skip_credentials(text, start = next, false);
        else if (key->takes_scheme && (!is_pair(text, next, true) || ascii_is_upper(span_at(word, 0))))
            end = skip_credentials(text, next, false);
        if (start != next && is_phrase && !ascii_is_one_of(text.data[start], "{["))
            end = skip_phrase(text, end);
    }
    return extent_between(text, start,
                          is_phrase && key->indentation >= 0 ? skip_block(text, end, (size_t)key->indentation) : end);
}

struct extent extent_of_value(struct span text, const struct key_form *key) {
    size_t start = (size_t)(span_trim_start(text).data - text.data);
    if (start == text.size)
        return extent_between(text, start, start);
    if (key->separator == '>')
        return element_extent(text);
    bool has_keys_quote = key->quote.size && span_starts_with(span_skip(text, start), key->quote);
    struct span quote = has_keys_quote ? key->quote : quote_at(text, start);
    if (quote.size)
        return quoted_extent(text, start, quote);
    if (key->separator == ':' && span_ends_with(key->quote, SPAN("\"")))
        return member_extent(text, start);
    size_t block_end = key->indentation >= 0 && line_end(span_first(text, start), 0) < start
                           ? skip_block(text, 0, (size_t)key->indentation)
                           : 0;
    return block_end > start ? extent_between(text, start, block_end) : bare_extent(text, start, key);
}

/*
 * A text is read from left to right. At each separator the key before it is looked at. Each string in double quotes is
 * read as a text of its own, so a value that starts inside a JSON string ends inside it, and the JSON stays valid.
 */
#include "digesters/secrets/finder.h"

#include "core/base/utf8.h"
#include "core/text/find.h"
#include "digesters/secrets/extent.h"
#include "digesters/secrets/layer.h"

/* A text that lies under more layers than this, and may hold a secret, is masked whole. */
#define MAX_LAYERS 12
/* How far before its separator a key's path, subscript and padding are looked for. */
#define LOOK_BACK 256

struct scan {
    const struct secret_search *search;
    struct layer *layer; /* NULL for the original text */
    struct span text;
    unsigned depth;
    const char *string_end; /* after the closing quote of the latest string */
    bool is_string_secret;  /* the latest string, once unescaped, ends in a secret name */
};

static bool is_ascii(struct span text) {
    for (size_t i = 0; i < text.size; i++)
        if (ascii_is_high(text.data[i]))
            return false;
    return true;
}

static struct span last_bytes(struct span text, size_t size) {
    return span_skip(text, text.size - MIN(size, text.size));
}

void secret_names_add(secret_name_list *names, struct span name) {
    struct buffer folded = { 0 };
    utf8_append_folded(&folded, name);
    VECTOR_PUSH(names, (struct secret_name){ buffer_span(&folded), is_ascii(name) });
}

void secret_names_free(secret_name_list *names) {
    VECTOR_EACH (name, names)
        free((char *)name->folded.data);
    VECTOR_FREE(names);
}

static bool ends_in_ascii(struct span key, struct span name) {
    return span_equal_caseless(last_bytes(key, name.size), name);
}

static bool ends_in_folded(struct span key, struct span name) {
    SCOPED_BUFFER struct buffer folded = { 0 };
    utf8_append_folded(&folded, last_bytes(key, name.size));
    return span_equal(buffer_span(&folded), name);
}

static bool ends_in_any(struct span key, const secret_name_list *names) {
    VECTOR_EACH (name, names)
        if (name->is_ascii ? ends_in_ascii(key, name->folded) : ends_in_folded(key, name->folded))
            return true;
    return false;
}

bool secrets_cover_key(const secret_name_list *names, struct span key) {
    for (size_t size = 1; size <= key.size; size++)
        if ((size == key.size || key.data[size] == '.' || key.data[size] == '[' || key.data[size] == ']') &&
            ends_in_any(span_first(key, size), names))
            return true;
    return false;
}

/* Most texts fail this quick test. Escapes and colour codes may stand inside a name. */
static bool may_hold_secret(const secret_name_list *names, struct span text) {
    VECTOR_EACH (name, names)
        if (name->is_ascii ? find_caseless(text, name->folded) != NULL : !is_ascii(text) || span_find(text, '%'))
            return true;
    return find_either(text, 0, '\\', '\x1b') < text.size &&
           (span_find(text, '\x1b') || find_caseless(text, SPAN("\\u")) || find_caseless(text, SPAN("\\x")));
}

static void report(const struct scan *scan, const struct extent *extent, struct span quote) {
    SCOPED_BUFFER struct buffer text = { 0 }, quoted = { 0 };
    struct span secret = extent->secret;
    buffer_append(&text, scan->search->replacement);
    if (extent->is_in_string)
        layer_encode(LAYER_STRING, &text);
    if (extent->needs_quotes) {
        buffer_format(&quoted, "%.*s%.*s%.*s", SPAN_FORMAT(quote), SPAN_FORMAT(buffer_span(&text)), SPAN_FORMAT(quote));
        SWAP(text, quoted);
    }
    for (struct layer *layer = scan->layer; layer; layer = layer->parent) {
        secret = layer_locate(layer, secret);
        layer_encode(layer->encoding, &text);
    }
    scan->search->found(scan->search->context, secret, buffer_span(&text));
}

static void scan_text(struct scan *scan);

/* Searches a part of the text with one encoding taken off. Returns whether the part ends in a secret name. */
static bool scan_layer(const struct scan *outer, enum layer_encoding encoding, struct span part) {
    if (!may_hold_secret(outer->search->names, part))
        return false;
    if (outer->depth >= MAX_LAYERS) {
        report(outer, &(struct extent){ .secret = part, .is_in_string = encoding == LAYER_STRING }, SPAN(""));
        return true;
    }
    SCOPED(layer_free) struct layer layer = { .encoding = encoding, .source = part, .parent = outer->layer };
    layer_decode(&layer);
    scan_text(&(struct scan){ outer->search, &layer, layer.text, .depth = outer->depth + 1 });
    return ends_in_any(layer.text, outer->search->names);
}

/*
 * Searches the string that opens at `at`, and returns where to go on. A quote with no punctuation outside it, as in
 * 5" disk, is a stray one: taking it for a string would turn all later strings inside out.
 */
static size_t scan_string(struct scan *scan, size_t at) {
    struct span text = scan->text;
    if (at && !ascii_is_space(text.data[at - 1]) && !ascii_is_one_of(text.data[at - 1], "{[(,:=>"))
        return at + 1;
    size_t end = at + 1;
    while ((end = find_either(text, end, '"', '\\')) < text.size && text.data[end] == '\\')
        end += 2;
    char next = span_at(text, end + 1);
    if (next && !ascii_is_space(next) && !ascii_is_one_of(next, "}]),:=;"))
        return at + 1;
    /* In `said "use token=" a b"` the second quote opens a value. In JSON a space and a word never follow a string. */
    struct span content = span_skip(span_first(text, end), at + 1), after = span_trim_start(span_skip(text, end + 1));
    if (after.size && ascii_is_one_of(span_at(last_bytes(content, 1), 0), "=:") &&
        !ascii_is_one_of(after.data[0], "}],:"))
        return at + 1;
    scan->is_string_secret = scan_layer(scan, LAYER_STRING, content);
    scan->string_end = span_end(span_first(text, end + 1));
    return end + 1;
}

static bool is_url_byte(char c) {
    return ascii_is_word(c) || ascii_is_one_of(c, "%+-.~*!/@$");
}

/* Searches the percent-encoded word around `at`, as far back as `floor`, and returns where to go on. */
static size_t scan_encoded_word(const struct scan *scan, size_t at, size_t floor) {
    size_t start = at, end = at;
    while (start > floor && is_url_byte(scan->text.data[start - 1]))
        start--;
    while (is_url_byte(span_at(scan->text, end)))
        end++;
    scan_layer(scan, LAYER_PERCENT, span_skip(span_first(scan->text, end), start));
    return end;
}

static struct span drop_end(struct span text, const char *set) {
    while (text.size && ascii_is_one_of(text.data[text.size - 1], set))
        text.size--;
    return text;
}

static bool is_path_byte(char c) {
    return ascii_is_word(c) || ascii_is_high(c) || ascii_is_one_of(c, ".-[]%");
}

/* Returns the key that `before` ends in, together with the keys that it is a member of. */
static struct span path_at_end(struct span before) {
    size_t start = before.size;
    while (start && is_path_byte(before.data[start - 1]))
        start--;
    return span_skip(before, start);
}

static int indentation_of(struct span text, struct span path) {
    const char *start = path.data;
    while (start > text.data && path.data - start < LOOK_BACK && ascii_is_one_of(start[-1], " \t"))
        start--;
    return start == text.data || start[-1] == '\n' ? (int)(path.data - start) : -1;
}

/* Whether the separator at `at` follows a secret key; if so, describes the key. */
static bool read_key(const struct scan *scan, size_t at, struct key_form *out) {
    const secret_name_list *names = scan->search->names;
    char separator = scan->text.data[at];
    struct span before = last_bytes(span_first(scan->text, at), LOOK_BACK), closed = drop_end(before, " \t\r\n");
    struct span key = drop_end(closed, "\"'`\\"), path = path_at_end(key);
    struct span quote = span_skip(closed, key.size);
    if (span_equal_caseless(last_bytes(key, 3), SPAN("%5D")))
        key.size -= 3;
    key = drop_end(key, "]\"'\\");
    /* Bare and before a colon, a dotted name is more often a logger's than a path. */
    bool is_secret = ends_in_any(key, names) || ((separator == '=' || quote.size) && secrets_cover_key(names, path));
    if (separator == '>') {
        struct span opening = span_first(before, (size_t)(path.data - before.data));
        if (span_ends_with(opening, SPAN(":"))) /* a namespace */
            opening.size -= 1 + path_at_end(span_first(opening, opening.size - 1)).size;
        is_secret &= !quote.size && span_ends_with(opening, SPAN("<"));
    } else if (span_end(closed) == scan->string_end) {
        is_secret |= scan->is_string_secret;
        quote = SPAN("\"");
    }
    if (is_secret)
        *out = (struct key_form){ quote,
                                  separator,
                                  closed.size < before.size,
                                  ends_in_ascii(key, SPAN("authorization")) || ends_in_ascii(key, SPAN("auth")),
                                  ends_in_ascii(key, SPAN("cookie")),
                                  indentation_of(scan->text, path) };
    return is_secret;
}

/* Reports the value after the separator at `at` if its key is secret, and returns where to go on. */
static size_t scan_pair(const struct scan *scan, size_t at) {
    struct key_form key;
    if (!read_key(scan, at, &key))
        return at + 1;
    struct span rest = span_skip(scan->text, at + 1);
    if (span_starts_with(rest, key.separator == '=' ? SPAN("> ") : SPAN("= ")) ||
        (key.separator == '=' && key.quote.size && span_at(rest, 0) == '>')) /* => and := */
        rest = span_skip(rest, 1);
    struct extent extent = extent_of_value(rest, &key);
    if (extent.secret.size)
        report(scan, &extent, key.quote);
    return (size_t)(extent.end - scan->text.data);
}

static bool starts_option(struct span text, size_t at) {
    return span_at(text, at + 1) == '-' &&
           (!at || ascii_is_space(text.data[at - 1]) || ascii_is_one_of(text.data[at - 1], "\"'`[(=:"));
}

/* Reports the argument of the command-line option at `at` if its name is secret, and returns where to go on. */
static size_t scan_option(const struct scan *scan, size_t at) {
    struct span text = scan->text;
    size_t end = at;
    while (ascii_is_word(span_at(text, end)) || ascii_is_one_of(span_at(text, end), ".-"))
        end++;
    struct span name = span_skip(span_first(text, end), at), rest = span_skip(text, end), value = rest;
    while (span_take(&value, ' ') || span_take(&value, '\t'))
        continue;
    /* Another option follows a switch, and a separator makes the name the key of an ordinary pair. */
    if (value.size == rest.size || span_starts_with(value, SPAN("--")) ||
        ascii_is_one_of(span_at(value, 0), "=:\r\n") || !ends_in_any(name, scan->search->names))
        return at + 1; /* The name may still be the key of a percent-encoded pair. */
    struct extent extent = extent_of_value(value, &(struct key_form){ .separator = '=', .indentation = -1 });
    if (extent.secret.size)
        report(scan, &extent, SPAN(""));
    return (size_t)(extent.end - text.data);
}

static bool is_encoded_separator(struct span text) {
    while (span_starts_with(span_skip(text, 1), SPAN("25")) && text.size > 4) /* encoded more than once */
        text = span_skip(text, 2);
    return span_at(text, 1) == '3' && ascii_is_one_of(ascii_lower(span_at(text, 2)), "ad");
}

static void scan_text(struct scan *scan) {
    struct span text = scan->text;
    if ((!scan->layer || scan->layer->encoding != LAYER_COLOURS) && layer_may_have_colours(text)) {
        scan_layer(scan, LAYER_COLOURS, text);
        return;
    }
    for (size_t at = 0, floor = 0; at < text.size;) {
        char c = text.data[at];
        if (c == '"')
            floor = at = scan_string(scan, at);
        else if (c == '=' || c == ':' || c == '>')
            floor = at = scan_pair(scan, at);
        else if (c == '%' && is_encoded_separator(span_skip(text, at)))
            floor = at = scan_encoded_word(scan, at, floor);
        else if (c == '-' && starts_option(text, at))
            floor = at = scan_option(scan, at);
        else
            at++;
    }
}

void secrets_find(const struct secret_search *search, struct span text) {
    if (text.size && may_hold_secret(search->names, text))
        scan_text(&(struct scan){ .search = search, .text = text });
}

#include "query/logsql/lexer.h"

#include "core/base/utf8.h"
#include "core/text/number.h"

static bool is_quote(char c) {
    return c == '"' || c == '\'' || c == '`';
}

/* Returns the offset of the quote that closes the string at the start of `text`, or else the size of `text`. */
static size_t find_closing_quote(struct span text) {
    size_t end = 1;
    while (end < text.size && text.data[end] != text.data[0])
        end += text.data[end] == '\\' && text.data[0] != '`' ? 2 : 1;
    return MIN(end, text.size);
}

struct span logsql_without_comments(struct arena *arena, struct span text) {
    char *copy = (char *)arena_copy(arena, text).data;
    for (size_t i = 0; i < text.size; i++)
        if (is_quote(copy[i]) && !(i && ascii_is_word(copy[i - 1])))
            i += find_closing_quote(span_skip(text, i));
        else if (copy[i] == '#')
            memset(copy + i, ' ', span_until(span_skip(text, i), '\n').size);
    return (struct span){ copy, text.size };
}

static struct span rest_of(struct logsql_parser *parser) {
    lexer_peek(&parser->lexer);
    return span_skip(parser->lexer.source, parser->lexer.offset);
}

static bool take_digits(struct span *text, size_t count, int base, uint32_t *out) {
    *out = 0;
    for (size_t i = 0; i < count; i++) {
        int digit = ascii_hex_value(span_at(*text, i));
        if (digit < 0 || digit >= base)
            return false;
        *out = *out * (uint32_t)base + (uint32_t)digit;
    }
    *text = span_skip(*text, count);
    return true;
}

/* Decodes the escape that follows a backslash. */
static bool take_escape(struct span *text, struct buffer *out) {
    static const char letters[] = "abfnrtv\\'\"", bytes[] = "\a\b\f\n\r\t\v\\'\"";
    char first = span_at(*text, 0);
    const char *letter = first ? strchr(letters, first) : NULL;
    uint32_t code = letter ? (uint32_t)bytes[letter - letters] : 0;
    if (ascii_is_digit(first) ? !take_digits(text, 3, 8, &code) || code > 255 : !span_take(text, first))
        return false;
    if (first == 'u' || first == 'U') {
        if (!take_digits(text, first == 'u' ? 4 : 8, 16, &code) || code > 0x10ffff || code >> 11 == 0xd800 >> 11)
            return false;
        utf8_append(out, code);
        return true;
    }
    if (!letter && !ascii_is_digit(first) && !(first == 'x' && take_digits(text, 2, 16, &code)))
        return false;
    buffer_push(out, (char)code);
    return true;
}

static int take_quoted(struct logsql_parser *parser, struct span rest, struct token *out) {
    SCOPED_BUFFER struct buffer text = { 0 };
    size_t end = find_closing_quote(rest);
    if (end == rest.size)
        return logsql_fail(parser, out->offset, "this quote is never closed");
    for (struct span inner = span_skip(span_first(rest, end), 1); inner.size;) {
        size_t offset = (size_t)(inner.data - parser->lexer.source.data);
        char c = inner.data[0];
        inner = span_skip(inner, 1);
        if (c != '\\' || rest.data[0] == '`')
            buffer_push(&text, c);
        else if (!take_escape(&inner, &text))
            return logsql_fail(parser, offset, "there is no such escape; double the backslash, or quote with `");
    }
    out->text = arena_copy(parser->lexer.arena, buffer_span(&text));
    out->form = TOKEN_QUOTED;
    parser->lexer.offset += end + 1;
    return 0;
}

int logsql_take_token(struct logsql_parser *parser, const char *stops, const char *what, struct token *out) {
    struct span rest = rest_of(parser);
    size_t size = 0;
    *out = (struct token){ .offset = parser->lexer.offset };
    if (is_quote(span_at(rest, 0)))
        return take_quoted(parser, rest, out);
    for (char c; (c = span_at(rest, size)) && !ascii_is_space(c) && !strchr("()[],|", c) && !strchr(stops, c);)
        size++;
    out->text = span_first(rest, size);
    parser->lexer.offset += size;
    return size ? 0 : logsql_fail(parser, out->offset, "expected %s here", what);
}

bool logsql_take(struct logsql_parser *parser, const char *symbol) {
    bool found = span_starts_with(rest_of(parser), span_of(symbol));
    parser->lexer.offset += found ? strlen(symbol) : 0;
    return found;
}

bool logsql_at_keyword(struct logsql_parser *parser, const char *keyword) {
    struct span rest = rest_of(parser), word = span_of(keyword);
    char next = span_at(rest, word.size);
    return span_equal_caseless(span_first(rest, word.size), word) &&
           (!next || ascii_is_space(next) || strchr("(),|{\"'`", next));
}

bool logsql_take_keyword(struct logsql_parser *parser, const char *keyword) {
    bool found = logsql_at_keyword(parser, keyword);
    parser->lexer.offset += found ? strlen(keyword) : 0;
    return found;
}

int logsql_expect(struct logsql_parser *parser, const char *symbol) {
    return logsql_take(parser, symbol) ? 0 : logsql_fail(parser, parser->lexer.offset, "expected a %s here", symbol);
}

int logsql_take_name(struct logsql_parser *parser, struct span *out) {
    struct token name;
    int status = logsql_take_token(parser, ":", "a field's name", &name);
    if (status < 0)
        return status;
    if (span_find(name.text, 0))
        return logsql_fail(parser, name.offset, "a field's name cannot hold a NUL");
    if (name.form == TOKEN_BARE ? span_find(name.text, '*') != NULL
                                : span_at(parser->lexer.source, parser->lexer.offset) == '*')
        return logsql_fail(parser, name.offset, "a * in a field's name is not supported");
    *out = name.text.size ? name.text : SPAN("_msg");
    return 0;
}

int logsql_take_field(struct logsql_parser *parser, struct getter **out) {
    struct span name;
    int status = logsql_take_name(parser, &name);
    if (status == 0)
        *out = getter_new(parser->pipeline, name, false);
    return status;
}

int logsql_take_count(struct logsql_parser *parser, uint64_t *out) {
    struct token token;
    struct rational number;
    int status = logsql_take_token(parser, "", "a whole number", &token);
    if (status < 0)
        return status;
    if (!number_parse_with_unit(token.text, &number) || !rational_is_integer(number) || number.is_negative)
        return logsql_fail(parser, token.offset, "expected a whole number here");
    *out = number.numerator;
    return 0;
}

int logsql_take_list(struct logsql_parser *parser, bool needs_brackets,
                     int (*take)(struct logsql_parser *parser, void *list), void *list) {
    bool has_brackets = logsql_take(parser, "(");
    int status = needs_brackets && !has_brackets ? logsql_expect(parser, "(") : 0;
    for (size_t count = 0; status == 0 && !(has_brackets && lexer_peek(&parser->lexer) == ')'); count++) {
        if (count == LOGSQL_MAX_ITEMS)
            return logsql_fail(parser, parser->lexer.offset, "a list takes at most %d items", LOGSQL_MAX_ITEMS);
        if ((status = take(parser, list)) == 0 && !logsql_take(parser, ","))
            break;
    }
    return status == 0 && has_brackets ? logsql_expect(parser, ")") : status;
}

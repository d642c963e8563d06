#include "core/record/filter/lexer.h"

static struct span rest_of(struct lexer *lexer) {
    while (ascii_is_space(span_at(lexer->source, lexer->offset)))
        lexer->offset++;
    return span_skip(lexer->source, lexer->offset);
}

char lexer_peek(struct lexer *lexer) {
    return span_at(rest_of(lexer), 0);
}

bool lexer_at_end(struct lexer *lexer) {
    return !rest_of(lexer).size;
}

bool lexer_take(struct lexer *lexer, char byte) {
    bool found = lexer_peek(lexer) == byte;
    lexer->offset += found;
    return found;
}

/* The size of the operator that `text` starts with, or 0. */
static size_t match_operator(struct span text, enum filter_operator *out) {
    static const struct {
        const char *text;
        enum filter_operator meaning;
    } operators[] = {
        { "=~", FILTER_MATCHES }, { "!~", FILTER_NOT_MATCHES }, { "!=", FILTER_NOT_EQUAL },
        { "<=", FILTER_AT_MOST }, { ">=", FILTER_AT_LEAST },    { "==", FILTER_EQUAL },
        { "=", FILTER_EQUAL },    { "<", FILTER_LESS },         { ">", FILTER_GREATER },
    };
    for (size_t i = 0; i < COUNT_OF(operators); i++)
        if (span_starts_with(text, span_of(operators[i].text))) {
            *out = operators[i].meaning;
            return strlen(operators[i].text);
        }
    return 0;
}

bool lexer_take_operator(struct lexer *lexer, enum filter_operator *out) {
    size_t size = match_operator(rest_of(lexer), out);
    lexer->offset += size;
    return size > 0;
}

static bool ends_token(struct span text) {
    return !text.size || ascii_is_space(text.data[0]) || text.data[0] == ')' || text.data[0] == '|';
}

bool lexer_take_keyword(struct lexer *lexer, const char *keyword) {
    struct span rest = rest_of(lexer), word = span_of(keyword), after = span_skip(rest, word.size);
    enum filter_operator ignored;
    if (!span_equal_caseless(span_first(rest, word.size), word) ||
        !(ends_token(after) || after.data[0] == '(' || after.data[0] == '"') ||
        match_operator(span_trim_start(after), &ignored))
        return false;
    lexer->offset += word.size;
    return true;
}

/*
 * A backslash escapes the quote, and outside a pattern another backslash. Other backslashes stay, so that Windows paths
 * and regular expressions can be typed as they are.
 */
static int take_quoted(struct lexer *lexer, struct span rest, bool is_pattern, struct token *out) {
    char quote = rest.data[0];
    size_t end = 1, size = 0;
    while (end < rest.size && rest.data[end] != quote)
        end += rest.data[end] == '\\' ? 2 : 1;
    if (end >= rest.size)
        return lexer_fail(lexer, out->offset, "this quote is never closed; add a %c at the end of the text", quote);
    char *text = arena_alloc(lexer->arena, end);
    for (size_t i = 1; i < end; i++) {
        char c = rest.data[i], next = rest.data[i + 1];
        if (c == '\\' && (next == quote || (next == '\\' && !is_pattern)))
            c = rest.data[++i];
        text[size++] = c;
    }
    out->text = (struct span){ text, size };
    out->form = TOKEN_QUOTED;
    out->open_end = span_at(rest, end + 1) == '*';
    lexer->offset += end + 1 + out->open_end;
    return 0;
}

/* The offset of the slash that closes the regex which `text` starts, or 0. */
static size_t find_closing_slash(struct span text) {
    size_t in_class = 0;
    for (size_t i = 1, class_start = 0; i < text.size; i += text.data[i] == '\\' ? 2 : 1) {
        if (text.data[i] == '/' && !class_start)
            return i;
        if (text.data[i] == '/' && !in_class)
            in_class = i;
        else if (text.data[i] == '[' && !class_start)
            class_start = i;
        else if (text.data[i] == ']')
            class_start = in_class = 0;
    }
    return in_class; /* The bracket never closes, which PCRE2 will explain. */
}

/* "/var/log/app" is no regex: its second slash does not end the token. */
static bool take_regex(struct lexer *lexer, struct span rest, struct token *out) {
    size_t slash = find_closing_slash(rest), end = slash + 1 + (span_at(rest, slash + 1) == 'i');
    if (!slash || !ends_token(span_skip(rest, end)))
        return false;
    out->text = span_skip(span_first(rest, slash), 1);
    out->form = TOKEN_REGEX;
    lexer->offset += end;
    return true;
}

static size_t bare_size(struct span text, enum token_role role) {
    size_t size = 0;
    for (enum filter_operator ignored; !ends_token(span_skip(text, size)); size++)
        if (text.data[size] == '(' || (role == TOKEN_AS_ITEM && text.data[size] == ',') ||
            (role == TOKEN_AS_TERM && (text.data[size] == '"' || match_operator(span_skip(text, size), &ignored))))
            break;
    return size;
}

int lexer_take_token(struct lexer *lexer, enum token_role role, struct token *out) {
    struct span rest = rest_of(lexer);
    char first = span_at(rest, 0);
    *out = (struct token){ .offset = lexer->offset };
    if (first == '"' || first == '\'')
        return take_quoted(lexer, rest, role == TOKEN_AS_PATTERN, out);
    if (first == '/' && (role == TOKEN_AS_TERM || role == TOKEN_AS_PATTERN) && take_regex(lexer, rest, out))
        return 0;
    if (first == '/' && role == TOKEN_AS_PATTERN)
        return lexer_fail(lexer, out->offset, "this regex does not end at a slash; write an inner slash as \\/");
    out->text = span_first(rest, bare_size(rest, role));
    lexer->offset += out->text.size;
    return 0;
}

bool lexer_take_column(struct lexer *lexer, const string_list *columns, struct token *out) {
    struct span rest = rest_of(lexer);
    for (size_t i = 0; columns && i < columns->count; i++) {
        struct span name = span_of(columns->items[i]);
        if (span_ends_with(name, SPAN(")")) && span_equal_caseless(span_first(rest, name.size), name)) {
            *out = (struct token){ span_first(rest, name.size), lexer->offset, TOKEN_QUOTED, false };
            lexer->offset += name.size;
            return true;
        }
    }
    return false;
}

int lexer_fail_unknown(struct lexer *lexer, const char *what, const struct token *token, const char *const *known,
                       size_t count) {
    error_format(lexer->error, "there is no %s \"%.*s\"", what, SPAN_FORMAT(token->text));
    error_suggest(lexer->error, token->text, known, count);
    error_point_at(lexer->error, lexer->source, token->offset);
    return -EINVAL;
}

/*
 * Splits a query into tokens. What a byte means depends on where it stands (`=` ends a key but not a value), so the
 * parser says what it expects. Every call skips the space before its token. A token points into the source or into the
 * lexer's arena, and the caller owns both.
 */
#pragma once

#include "core/base/arena.h"
#include "core/base/error.h"
#include "core/record/filter/filter.h"

struct lexer {
    struct span source;
    size_t offset;
    struct arena *arena; /* for strings whose escapes had to be resolved */
    struct error *error;
};

enum token_form { TOKEN_BARE, TOKEN_QUOTED, TOKEN_REGEX };

struct token {
    struct span text;
    size_t offset;
    enum token_form form;
    bool open_end; /* a star follows the closing quote */
};

enum token_role {
    TOKEN_AS_TERM,    /* a key or text to find; may be a /regex/ */
    TOKEN_AS_VALUE,   /* runs to a space or a closing bracket */
    TOKEN_AS_ITEM,    /* runs to a space, a closing bracket or a comma */
    TOKEN_AS_PATTERN, /* a value that may be a /regex/ */
};

/* The next byte, or NUL at the end. */
char lexer_peek(struct lexer *lexer);
bool lexer_at_end(struct lexer *lexer);
bool lexer_take(struct lexer *lexer, char byte);
/* Takes `keyword`, in any case, if it stands alone and is not the key of a comparison. */
bool lexer_take_keyword(struct lexer *lexer, const char *keyword);
bool lexer_take_operator(struct lexer *lexer, enum filter_operator *out);
/* Takes one of `columns` that ends in a bracket, such as avg(took), as if it were quoted. `columns` may be NULL. */
bool lexer_take_column(struct lexer *lexer, const string_list *columns, struct token *out);
/* A bare token may come back empty. */
int lexer_take_token(struct lexer *lexer, enum token_role role, struct token *out);

/* Whether the query ends here, or its next pipe begins. */
static inline bool lexer_at_pipe_end(struct lexer *lexer) {
    return lexer_at_end(lexer) || lexer_peek(lexer) == '|';
}

/* Fails with "there is no `what` ...", the nearest of the known names, and the place. */
int lexer_fail_unknown(struct lexer *lexer, const char *what, const struct token *token, const char *const *known,
                       size_t count);

/* Describes a fault, with a caret under `offset`, and yields -EINVAL. */
#define lexer_fail(lexer, offset, ...) \
    (error_format((lexer)->error, __VA_ARGS__), error_point_at((lexer)->error, (lexer)->source, offset), -EINVAL)

/* The names of fields and columns in a pipe. */
#include "core/runtime/options.h"
#include "query/native/parser.h"

bool native_has_more(struct lexer *lexer) {
    return lexer_take(lexer, ',') || !lexer_at_pipe_end(lexer);
}

int native_take_name(struct native_parser *parser, const char *what, struct token *out) {
    struct lexer *lexer = parser->lexer;
    if (++parser->items > NATIVE_MAX_ITEMS)
        return lexer_fail(lexer, lexer->offset, "a pipe takes at most %d names", NATIVE_MAX_ITEMS);
    int status =
        lexer_take_column(lexer, &parser->pipeline->columns, out) ? 0 : lexer_take_token(lexer, TOKEN_AS_ITEM, out);
    return status == 0 && (!out->text.size || span_find(out->text, 0))
               ? lexer_fail(lexer, out->offset, "expected %s here", what)
               : status;
}

/* Fields need no commas between them, so what was meant as something else would pass for a field that nothing has. */
static int refuse_stray(struct native_parser *parser, const struct token *name) {
    struct span text = name->text;
    bool is_condition = span_find(text, '=') || span_find(text, '<') || span_find(text, '>');
    if (name->form != TOKEN_BARE || pipeline_find_column(parser->pipeline, text) ||
        !(is_condition || span_find(text, '*') || span_count_digits(text) == text.size || span_equal(text, SPAN("+")) ||
          span_equal_caseless(text, SPAN("by")) || span_equal_caseless(text, SPAN("as"))))
        return 0;
    return lexer_fail(parser->lexer, name->offset, "expected a field's name here; %s. If it is one, quote it",
                      is_condition                            ? "conditions and directives go before the first |"
                      : ascii_is_digit(text.data[0])          ? "`| head N` keeps the first rows"
                      : span_equal_caseless(text, SPAN("as")) ? "`| rename` names a column anew"
                                                              : "this pipe takes only names, with commas between them");
}

int native_take_field(struct native_parser *parser, struct getter **out) {
    struct token name;
    int status = native_take_name(parser, "a field's name", &name);
    return status < 0 || (status = refuse_stray(parser, &name)) < 0
               ? status
               : expression_resolve(parser->lexer, parser->pipeline, &name, out);
}

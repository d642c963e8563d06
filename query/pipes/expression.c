/*
 *     sum     = product { ("+" | "-") product }
 *     product = power { ("*" | "/" | "%") power }
 *     power   = "-" power | atom [ "^" power ]
 *     atom    = number | "text" | field | 'field' | function "(" sum { "," sum } ")" | "(" sum ")"
 *
 * LogsQL's expressions have no text literals, so there either kind of quotes names a field.
 */
#include "query/pipes/expression.h"

#include "core/runtime/options.h"
#include "core/text/number.h"
#include "query/pipes/functions.h"

#define MAX_NODES 500

struct expression {
    struct value constant;
    struct getter *field;
    const struct function *function;
    struct expression *arguments[FUNCTION_MAX_ARGUMENTS];
    size_t count;
    struct pipeline *pipeline;
    struct buffer *result, *scratch;
};

struct parser {
    struct lexer *lexer;
    struct pipeline *pipeline;
    size_t nodes;
};

int expression_resolve(struct lexer *lexer, struct pipeline *pipeline, const struct token *name, struct getter **out) {
    if (pipeline->is_table && pipeline->dialect == DIALECT_NATIVE && !pipeline_find_column(pipeline, name->text))
        return lexer_fail_unknown(lexer, "column", name, (const char *const *)pipeline->columns.items,
                                  pipeline->columns.count);
    *out = getter_new(pipeline, name->text, name->form == TOKEN_QUOTED);
    if ((*out)->source == FROM_FIELD)
        pipeline_note_field(pipeline, name->text);
    return 0;
}

static struct expression *new_node(struct pipeline *pipeline) {
    struct expression *node = pipeline_alloc(pipeline, sizeof *node);
    node->pipeline = pipeline;
    node->result = pipeline_buffers(pipeline, 4);
    node->scratch = node->result + 1;
    return node;
}

struct expression *expression_of_field(struct pipeline *pipeline, struct getter *field) {
    struct expression *node = new_node(pipeline);
    node->field = field;
    return node;
}

static bool is_text(const struct expression *node) {
    return node->function ? node->function->gives_text : node->constant.type == VALUE_TEXT;
}

static int parse_level(struct parser *parser, size_t level, struct expression **out);

static int parse_call(struct parser *parser, const struct token *name, struct expression *node) {
    struct lexer *lexer = parser->lexer;
    node->function = function_find(name->text);
    bool is_logsql = parser->pipeline->dialect == DIALECT_LOGSQL;
    if (!node->function || (is_logsql && node->function->apply && !span_equal(name->text, SPAN("round")))) {
        const char *known[32];
        size_t count = 0;
        for (const struct function *function = functions; function->name; function++)
            if (ascii_is_letter(function->name[0]) && !(is_logsql && function->apply))
                known[count++] = function->name;
        error_format(lexer->error, "the function %.*s is not supported", SPAN_FORMAT(name->text));
        error_suggest(lexer->error, name->text, known, count);
        error_point_at(lexer->error, lexer->source, name->offset);
        return -EINVAL;
    }
    int status;
    do
        status = parse_level(parser, 0, &node->arguments[node->count++]);
    while (status == 0 && node->count < node->function->most && lexer_take(lexer, ','));
    if (status == 0 && (node->count < node->function->fewest || !lexer_take(lexer, ')')))
        return lexer_fail(lexer, lexer->offset, "%s takes %zu to %zu arguments, and a closing )", node->function->name,
                          node->function->fewest, node->function->most);
    return status;
}

static struct token take_word(struct lexer *lexer) {
    bool is_number = ascii_is_digit(lexer_peek(lexer));
    struct token word = { .offset = lexer->offset };
    struct span rest = span_skip(lexer->source, lexer->offset);
    size_t size = 0;
    for (char c; ascii_is_word(c = span_at(rest, size)) || c == '.' || c == '@' || ascii_is_high(c) ||
                 (is_number && (c == '-' || c == '+') && ascii_lower(rest.data[size - 1]) == 'e');)
        size++;
    word.text = span_first(rest, size);
    lexer->offset += size;
    return word;
}

static int parse_atom(struct parser *parser, struct expression *node) {
    struct lexer *lexer = parser->lexer;
    struct pipeline *pipeline = parser->pipeline;
    bool is_logsql = pipeline->dialect == DIALECT_LOGSQL;
    char first = lexer_peek(lexer);
    struct token token;
    struct rational number;
    if (first == '"' || first == '\'') {
        int status = lexer_take_token(lexer, TOKEN_AS_VALUE, &token);
        lexer->offset -= token.open_end; /* That star is a multiplication. */
        if (status < 0 || first == '\'' || is_logsql)
            return status < 0 ? status : expression_resolve(lexer, pipeline, &token, &node->field);
        node->constant = value_of_text(arena_copy(&pipeline->arena, token.text));
        return 0;
    }
    if (lexer_take_column(lexer, &pipeline->columns, &token))
        return expression_resolve(lexer, pipeline, &token, &node->field);
    if (!(token = take_word(lexer)).text.size)
        return lexer_fail(lexer, token.offset, "expected a number, a field, \"text\" or a function here");
    if ((is_logsql ? number_parse_with_unit : number_parse)(token.text, &number)) {
        node->constant = value_of_number(number, pipeline->dialect);
        return 0;
    }
    return lexer_take(lexer, '(') ? parse_call(parser, &token, node)
                                  : expression_resolve(lexer, pipeline, &token, &node->field);
}

static struct expression *combine(struct parser *parser, char symbol, struct expression *left,
                                  struct expression *right) {
    struct expression *node = new_node(parser->pipeline);
    bool joins = symbol == '+' && (is_text(left) || is_text(right));
    node->function = function_find(joins ? SPAN("concat") : (struct span){ &symbol, 1 });
    node->arguments[node->count++] = left;
    if (right)
        node->arguments[node->count++] = right;
    return node;
}

static int parse_power(struct parser *parser, struct expression **out) {
    struct lexer *lexer = parser->lexer;
    struct expression *exponent;
    if (++parser->nodes > MAX_NODES)
        return lexer_fail(lexer, lexer->offset, "the expression has more than %d parts", MAX_NODES);
    if (lexer_take(lexer, '-')) {
        int status = parse_power(parser, out);
        *out = status < 0 ? NULL : combine(parser, '-', *out, NULL);
        return status;
    }
    size_t start = lexer->offset;
    bool is_bracketed = lexer_take(lexer, '(');
    int status = is_bracketed ? parse_level(parser, 0, out) : parse_atom(parser, *out = new_node(parser->pipeline));
    if (status == 0 && is_bracketed && !lexer_take(lexer, ')'))
        return lexer_fail(lexer, start, "this ( is never closed");
    if (status < 0 || !lexer_take(lexer, '^') || (status = parse_power(parser, &exponent)) < 0)
        return status;
    if (parser->pipeline->dialect == DIALECT_LOGSQL && exponent->function == function_find(SPAN("^")))
        return lexer_fail(lexer, start, "a power of a power is not supported; work it out in two steps");
    *out = combine(parser, '^', *out, exponent);
    return status;
}

static int parse_level(struct parser *parser, size_t level, struct expression **out) {
    static const char *const symbols[] = { "+-", "*/%" };
    if (level == COUNT_OF(symbols))
        return parse_power(parser, out);
    int status = parse_level(parser, level + 1, out);
    for (char symbol; status == 0 && (symbol = lexer_peek(parser->lexer)) && strchr(symbols[level], symbol);) {
        struct expression *right;
        lexer_take(parser->lexer, symbol);
        if ((status = parse_level(parser, level + 1, &right)) == 0)
            *out = combine(parser, symbol, *out, right);
    }
    return status;
}

int expression_parse(struct lexer *lexer, struct pipeline *pipeline, struct expression **out) {
    return parse_level(&(struct parser){ lexer, .pipeline = pipeline }, 0, out);
}

struct value expression_evaluate(const struct expression *expression, const struct hit *row) {
    if (!expression->function)
        return expression->field ? getter_get(expression->field, row) : expression->constant;
    struct value arguments[FUNCTION_MAX_ARGUMENTS];
    for (size_t i = 0; i < expression->count; i++)
        arguments[i] = expression_evaluate(expression->arguments[i], row);
    struct pipeline *pipeline = expression->pipeline;
    struct buffer *result = expression->result, *scratch = expression->scratch;
    if (pipeline->text_size > pipeline->memory_limit) /* The assignment that asked will report this limit. */
        return NULL_VALUE;
    pipeline->text_size -= result->capacity;
    result->size = scratch[0].size = scratch[1].size = scratch[2].size = 0;
    struct value value = function_apply(
        expression->function, &(struct call){ arguments, expression->count, pipeline->dialect, result, scratch });
    pipeline->text_size += result->capacity;
    return value;
}

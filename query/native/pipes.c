#include "query/native/pipes.h"

#include "core/text/number.h"
#include "query/pipes/functions.h"
#include "query/pipes/pipes.h"

#define MAX_ITEMS 100
#define DEFAULT_COUNT 10
#define COMPUTE_FIRST "`where` does not compute; do that first, as in `| eval kb = bytes / 1024 | where kb>10`"

struct native_parser {
    struct lexer *lexer;
    struct query *query;
    struct pipeline *pipeline;
    /* These collect the arguments of the pipe that is being parsed. */
    getter_list fields;
    sort_key_list keys;
    struct stats_spec stats;
    size_t items;
};

/* Returns whether the pipe has another item. Items have commas or just spaces between them. */
static bool has_more(struct lexer *lexer) {
    return lexer_take(lexer, ',') || !lexer_at_pipe_end(lexer);
}

static int take_name(struct native_parser *parser, const char *what, struct token *out) {
    struct lexer *lexer = parser->lexer;
    if (++parser->items > MAX_ITEMS)
        return lexer_fail(lexer, lexer->offset, "a pipe takes at most %d names", MAX_ITEMS);
    int status =
        lexer_take_column(lexer, &parser->pipeline->columns, out) ? 0 : lexer_take_token(lexer, TOKEN_AS_ITEM, out);
    return status == 0 && (!out->text.size || span_find(out->text, 0))
               ? lexer_fail(lexer, out->offset, "expected %s here", what)
               : status;
}

/*
 * Refuses a condition, number or keyword among field names. Names need no commas between them, so it would otherwise
 * pass for a field that no record has.
 */
static int refuse_non_field(struct native_parser *parser, const struct token *name) {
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

/* The column of `stats count()` is named count, so the brackets may follow that name too. */
static void skip_count_brackets(struct native_parser *parser, const struct token *name) {
    struct lexer ahead = *parser->lexer;
    if (!span_equal_caseless(name->text, SPAN("count")) || !lexer_take(&ahead, '('))
        return;
    lexer_take(&ahead, '*');
    if (lexer_take(&ahead, ')'))
        *parser->lexer = ahead;
}

static int take_field(struct native_parser *parser, struct getter **out) {
    struct token name;
    int status = take_name(parser, "a field's name", &name);
    if (status == 0)
        skip_count_brackets(parser, &name);
    return status < 0 || (status = refuse_non_field(parser, &name)) < 0
               ? status
               : expression_resolve(parser->lexer, parser->pipeline, &name, out);
}

static int close_bracket(struct lexer *lexer) {
    return lexer_take(lexer, ')') ? 0 : lexer_fail(lexer, lexer->offset, "expected a ) here");
}

static int choose_aggregate(struct lexer *lexer, const struct token *name, struct aggregate *out) {
    static const char *const names[] = { "count",  "dcount", "sum",  "avg", "min", "max",
                                         "median", "first",  "last", "p90", "p95", "p99" };
    static const enum aggregate_kind kinds[] = { AGGREGATE_COUNT,   AGGREGATE_DISTINCT, AGGREGATE_SUM,
                                                 AGGREGATE_AVERAGE, AGGREGATE_MINIMUM,  AGGREGATE_MAXIMUM,
                                                 AGGREGATE_MEDIAN,  AGGREGATE_FIRST,    AGGREGATE_LAST };
    for (size_t i = 0; i < COUNT_OF(kinds); i++)
        if (span_equal_caseless(name->text, span_of(names[i]))) {
            out->kind = kinds[i];
            return 0;
        }
    struct rational percent;
    if (ascii_lower(name->text.data[0]) != 'p' || !number_parse(span_skip(name->text, 1), &percent) ||
        !aggregate_is_fraction(out->parameter = rational_divide(percent, rational_of_unsigned(100))))
        return lexer_fail_unknown(lexer, "function", name, names, COUNT_OF(names));
    out->kind = AGGREGATE_QUANTILE;
    return 0;
}

static int refuse_duplicate_name(struct native_parser *parser, struct span name, size_t offset) {
    size_t uses = 0;
    VECTOR_EACH (aggregate, &parser->stats.aggregates)
        uses += span_equal_caseless(aggregate->name, name);
    VECTOR_EACH (grouping, &parser->stats.groupings)
        uses += span_equal_caseless(grouping->field->name, name);
    return uses > 1 ? lexer_fail(parser->lexer, offset, "two columns would be named \"%.*s\"; rename one with `as`",
                                 SPAN_FORMAT(name))
                    : 0;
}

static int parse_aggregate(struct native_parser *parser) {
    struct lexer *lexer = parser->lexer;
    struct token name;
    VECTOR_PUSH(&parser->stats.aggregates, (struct aggregate){ 0 });
    struct aggregate *aggregate = VECTOR_LAST(&parser->stats.aggregates);
    int status = lexer_take_token(lexer, TOKEN_AS_ITEM, &name);
    if (status == 0 && (!name.text.size || ++parser->items > MAX_ITEMS))
        return lexer_fail(lexer, name.offset, "expected a function here, such as count or avg(duration_ms)");
    if (status < 0 || (status = choose_aggregate(lexer, &name, aggregate)) < 0)
        return status;
    bool has_bracket = lexer_take(lexer, '(');
    if (has_bracket && !lexer_take(lexer, '*') && lexer_peek(lexer) != ')')
        status = take_field(parser, &aggregate->field);
    if (status < 0 || (has_bracket && (status = close_bracket(lexer)) < 0))
        return status;
    if (!aggregate->field && aggregate->kind != AGGREGATE_COUNT)
        return lexer_fail(lexer, name.offset, "this needs a field: %.*s(duration_ms)", SPAN_FORMAT(name.text));
    SCOPED_MEMORY char *default_name =
        aggregate->field ? memory_format("%.*s(%s)", SPAN_FORMAT(name.text), aggregate->field->name.data)
                         : memory_string(SPAN("count"));
    name.text = span_of(default_name);
    if (lexer_take_keyword(lexer, "as") && (status = take_name(parser, "the column's name", &name)) < 0)
        return status;
    aggregate->name = arena_copy(&parser->pipeline->arena, name.text);
    return refuse_duplicate_name(parser, aggregate->name, name.offset);
}

/* Parses what follows "bin(": a duration, or a field and a width. */
static int parse_bin(struct native_parser *parser, struct grouping *out) {
    struct lexer *lexer = parser->lexer;
    struct token field = { SPAN("time"), lexer->offset, .form = TOKEN_BARE }, width;
    int64_t duration;
    int status = take_name(parser, "a width, such as 5m,", &width);
    if (status == 0 && lexer_take(lexer, ',')) {
        field = width;
        status = take_name(parser, "a width", &width);
    }
    if (status < 0 || (status = expression_resolve(lexer, parser->pipeline, &field, &out->field)) < 0)
        return status;
    if ((out->is_time = number_parse_duration(width.text, &duration)))
        out->width = rational_of_signed(duration);
    if ((!out->is_time && (out->field->source < FROM_LEVEL || !number_parse(width.text, &out->width))) ||
        rational_sign(out->width) <= 0)
        return lexer_fail(lexer, width.offset, "expected a width above zero: bin(5m), or bin(duration_ms, 100)");
    return close_bracket(lexer);
}

static int parse_grouping(struct native_parser *parser) {
    struct lexer *lexer = parser->lexer;
    struct grouping grouping = { 0 };
    size_t start = lexer->offset;
    bool is_bin = lexer_take_keyword(lexer, "bin") && lexer_take(lexer, '(');
    lexer->offset = is_bin ? lexer->offset : start;
    int status = is_bin ? parse_bin(parser, &grouping) : take_field(parser, &grouping.field);
    if (status < 0)
        return status;
    VECTOR_PUSH(&parser->stats.groupings, grouping);
    return refuse_duplicate_name(parser, grouping.field->name, start);
}

static int parse_stats(struct native_parser *parser) {
    struct lexer *lexer = parser->lexer;
    int status;
    bool has_groups = false;
    do
        status = parse_aggregate(parser);
    while (status == 0 && !(has_groups = lexer_take_keyword(lexer, "by")) && has_more(lexer));
    bool has_bracket = has_groups && lexer_take(lexer, '(');
    while (status == 0 && has_groups)
        has_groups = (status = parse_grouping(parser)) == 0 && lexer_peek(lexer) != ')' && has_more(lexer);
    if (status == 0 && (!has_bracket || (status = close_bracket(lexer)) == 0))
        pipe_stats(parser->pipeline, &parser->stats);
    return status;
}

static int take_fields(struct native_parser *parser) {
    int status;
    do {
        VECTOR_PUSH(&parser->fields, NULL);
        status = take_field(parser, VECTOR_LAST(&parser->fields));
    } while (status == 0 && has_more(parser->lexer));
    return status;
}

static uint64_t take_count(struct lexer *lexer) {
    uint64_t count = DEFAULT_COUNT;
    size_t start = lexer->offset;
    struct token token;
    if (lexer_take_token(lexer, TOKEN_AS_ITEM, &token) < 0 || token.form != TOKEN_BARE ||
        !number_parse_unsigned(token.text, &count))
        lexer->offset = start;
    return count;
}

/*
 * Checks the names in a `where` filter. Those that are parts of a record which a filter cannot read by itself, such as
 * `store` and `ref`, are added to the parser's fields.
 */
static int check_columns(struct native_parser *parser, const struct filter_node *node, size_t offset) {
    struct span key = node->field.key;
    struct getter *field = NULL;
    int status = node->kind == FILTER_FIELD ? expression_resolve(parser->lexer, parser->pipeline,
                                                                 &(struct token){ key, .offset = offset }, &field)
                                            : 0;
    if (field && field->source != FROM_CELL && node->comparison >= FILTER_LESS &&
        (span_find(key, '/') || span_find(key, '*') || span_find(key, '+')))
        return lexer_fail(parser->lexer, offset, COMPUTE_FIRST);
    if (field && field->source < FROM_FIELD && field->source != FROM_TIME && field->source != FROM_LEVEL &&
        field->source != FROM_MESSAGE)
        VECTOR_PUSH(&parser->fields, field);
    for (const struct filter_node *child = node->children; child && status == 0; child = child->next)
        status = check_columns(parser, child, offset);
    return status;
}

static int parse_where(struct native_parser *parser) {
    struct lexer *lexer = parser->lexer;
    SCOPED(filter_free) struct filter filter = { 0 };
    struct filter_directives names = { (const char *const[]){ NULL }, .columns = &parser->pipeline->columns };
    if (lexer_at_pipe_end(lexer))
        return lexer_fail(lexer, lexer->offset, "expected a condition here, such as count>10");
    size_t start = lexer->offset;
    int status = filter_compile(lexer->source, &names, &lexer->offset, &filter, lexer->error);
    if (status < 0 && function_find(span_until(span_skip(lexer->source, start), '(')))
        return lexer_fail(lexer, start, COMPUTE_FIRST);
    if (status == 0 && (status = check_columns(parser, filter.root, start)) == 0)
        pipe_where(parser->pipeline, &filter, &parser->fields);
    return status;
}

static int parse_eval(struct native_parser *parser) {
    struct lexer *lexer = parser->lexer;
    int status;
    do {
        struct token name;
        struct expression *expression;
        if ((status = lexer_take_token(lexer, TOKEN_AS_TERM, &name)) < 0)
            return status;
        if (!name.text.size || span_find(name.text, 0) || !lexer_take(lexer, '=') || ++parser->items > MAX_ITEMS)
            return lexer_fail(lexer, name.offset, "expected a name, = and an expression: eval kb = bytes / 1024");
        if ((status = expression_parse(lexer, parser->pipeline, &expression)) == 0)
            pipe_assign(parser->pipeline, name.text, expression);
    } while (status == 0 && lexer_take(lexer, ','));
    return status;
}

static int parse_sort(struct native_parser *parser) {
    struct lexer *lexer = parser->lexer;
    lexer_take_keyword(lexer, "by");
    do {
        struct sort_key key = { .is_descending = !lexer_take(lexer, '+') && lexer_take(lexer, '-') };
        int status = take_field(parser, &key.field);
        if (status < 0)
            return status;
        struct token next;
        size_t before = lexer->offset;
        bool has_word = lexer_take_token(lexer, TOKEN_AS_ITEM, &next) == 0 && next.form == TOKEN_BARE;
        if (has_word && span_equal_caseless(next.text, SPAN("desc")))
            key.is_descending = true;
        else if (!has_word || !span_equal_caseless(next.text, SPAN("asc")))
            lexer->offset = before;
        VECTOR_PUSH(&parser->keys, key);
    } while (has_more(lexer));
    pipe_sort(parser->pipeline, &parser->keys);
    return 0;
}

static int parse_head(struct native_parser *parser) {
    parser->query->depends_on_order = true;
    lexer_take(parser->lexer, '-'); /* `head -5` is accepted, as in a shell. */
    query_add_slice(parser->query, 0, take_count(parser->lexer));
    return 0;
}

static int parse_tail(struct native_parser *parser) {
    struct query *query = parser->query;
    /* The last records are found soonest by searching from the other end. */
    if (!parser->pipeline->first && query->limit == UINT64_MAX)
        query->is_reverse = !query->is_reverse;
    else
        pipe_reverse(parser->pipeline);
    parse_head(parser);
    pipe_reverse(parser->pipeline);
    return 0;
}

static int parse_fields(struct native_parser *parser) {
    bool drops = lexer_take(parser->lexer, '-');
    int status;
    do {
        if (drops)
            lexer_take(parser->lexer, '-');
        VECTOR_PUSH(&parser->fields, NULL);
        if ((status = take_field(parser, VECTOR_LAST(&parser->fields))) == 0 && drops)
            pipe_drop(parser->pipeline, (*VECTOR_LAST(&parser->fields))->name);
    } while (status == 0 && has_more(parser->lexer));
    if (status == 0 && !drops)
        pipe_fields(parser->pipeline, &parser->fields);
    return status;
}

static int parse_rename(struct native_parser *parser) {
    int status;
    do {
        struct getter *field;
        struct token name;
        if ((status = take_field(parser, &field)) < 0)
            return status;
        if (!lexer_take_keyword(parser->lexer, "as"))
            return lexer_fail(parser->lexer, parser->lexer->offset, "expected `as` and the new name here");
        if ((status = take_name(parser, "the new name", &name)) == 0)
            pipe_rename(parser->pipeline, field, name.text);
    } while (status == 0 && has_more(parser->lexer));
    return status;
}

static int parse_dedup(struct native_parser *parser) {
    parser->query->depends_on_order = true;
    int status = take_fields(parser);
    if (status == 0)
        pipe_dedup(parser->pipeline, &parser->fields);
    return status;
}

static int parse_top(struct native_parser *parser) {
    uint64_t limit = take_count(parser->lexer);
    lexer_take_keyword(parser->lexer, "by");
    int status = take_fields(parser);
    if (status == 0)
        pipe_top(parser->pipeline, &parser->fields, limit, SPAN("count"), true);
    return status;
}

static int parse_patterns(struct native_parser *parser) {
    struct getter *field;
    int status = lexer_at_pipe_end(parser->lexer)
                     ? expression_resolve(parser->lexer, parser->pipeline,
                                          &(struct token){ SPAN("message"), .offset = parser->lexer->offset }, &field)
                     : take_field(parser, &field);
    if (status == 0)
        pipe_patterns(parser->pipeline, field);
    return status;
}

static int parse_field_names(struct native_parser *parser) {
    pipe_field_names(parser->pipeline);
    return 0;
}

static int parse_pipe(struct native_parser *parser) {
    static const struct {
        const char *name;
        int (*parse)(struct native_parser *parser);
    } pipes[] = {
        { "stats", parse_stats },
        { "where", parse_where },
        { "eval", parse_eval },
        { "sort", parse_sort },
        { "head", parse_head },
        { "limit", parse_head },
        { "tail", parse_tail },
        { "fields", parse_fields },
        { "rename", parse_rename },
        { "dedup", parse_dedup },
        { "top", parse_top },
        { "patterns", parse_patterns },
        { "field_names", parse_field_names },
    };
    const char *names[COUNT_OF(pipes)];
    struct token name;
    int status = lexer_take_token(parser->lexer, TOKEN_AS_ITEM, &name);
    for (size_t i = 0; status == 0 && i < COUNT_OF(pipes); i++)
        if (span_equal_caseless(name.text, span_of(names[i] = pipes[i].name)))
            return pipes[i].parse(parser);
    if (status < 0)
        return status;
    if (span_equal_caseless(name.text, SPAN("count"))) {
        parser->lexer->offset = name.offset;
        return parse_stats(parser);
    }
    lexer_fail_unknown(parser->lexer, "pipe", &name, names, COUNT_OF(pipes));
    error_prefix(parser->lexer->error, "to find a | as text, quote it; ");
    return -EINVAL;
}

int native_pipes_parse(struct lexer *lexer, struct query *query) {
    int status = 0;
    for (size_t count = 1; status == 0 && lexer_take(lexer, '|'); count++) {
        struct native_parser parser = { lexer, query, .pipeline = &query->pipeline };
        status = count > PIPELINE_MAX_PIPES
                     ? lexer_fail(lexer, lexer->offset, "a query takes at most %d pipes", PIPELINE_MAX_PIPES)
                     : parse_pipe(&parser);
        VECTOR_FREE(&parser.fields);
        VECTOR_FREE(&parser.keys);
        stats_spec_free(&parser.stats);
    }
    return status == 0 && !lexer_at_end(lexer) ? lexer_fail(lexer, lexer->offset, "expected a | or the end here")
                                               : status;
}

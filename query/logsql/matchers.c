#include "query/logsql/matchers.h"

#include "core/base/assert.h"
#include "core/text/number.h"

#define WORD_CHARACTER "[\\p{L}\\p{Nd}_]"

/* Appends a pattern that matches `text` with any of its capitals made small, or with all its letters in capitals. */
static void append_common_cases(struct buffer *pattern, struct span text) {
    buffer_append(pattern, SPAN("(?:"));
    for (int all_capitals = 0; all_capitals < 2; all_capitals++) {
        for (size_t i = 0; i < text.size; i++)
            if (ascii_is_letter(text.data[i]))
                buffer_format(pattern, "[%c%c]", all_capitals ? text.data[i] & ~0x20 : text.data[i],
                              all_capitals ? text.data[i] & ~0x20 : ascii_lower(text.data[i]));
            else
                regex_append_literal(pattern, (struct span){ text.data + i, 1 });
        buffer_push(pattern, all_capitals ? ')' : '|');
    }
}

/* A phrase needs a boundary only at an end that is part of a word. */
static void append_phrase(struct buffer *pattern, struct span text, enum logsql_match match) {
    buffer_append(pattern, SPAN("(?:(?!" WORD_CHARACTER ")|(?<!" WORD_CHARACTER "))"));
    (match == MATCH_COMMON_CASE ? append_common_cases : regex_append_literal)(pattern, text);
    buffer_append(pattern,
                  match == MATCH_PREFIX ? SPAN("") : SPAN("(?:(?<!" WORD_CHARACTER ")|(?!" WORD_CHARACTER "))"));
}

static void append_pattern(struct buffer *pattern, const struct logsql_test *test) {
    struct span text = test->count ? test->texts[0].text : SPAN("");
    switch (test->match) {
    case MATCH_PHRASE:
    case MATCH_COMMON_CASE:
    case MATCH_PREFIX:
        if (text.size)
            append_phrase(pattern, text, test->match);
        else
            buffer_append(pattern, test->match == MATCH_PREFIX ? SPAN("\\A(?!\\z)") : SPAN("\\A\\z"));
        return;
    case MATCH_SEQUENCE:
        /* The earliest place for each phrase loses no match, so nothing need be tried twice. */
        buffer_append(pattern, SPAN("\\A"));
        for (size_t i = 0; i < test->count; i++) {
            buffer_append(pattern, SPAN("(?>.*?"));
            append_phrase(pattern, test->texts[i].text, test->texts[i].text.size ? MATCH_PHRASE : MATCH_PREFIX);
            buffer_push(pattern, ')');
        }
        return;
    case MATCH_EXACT:
        buffer_append(pattern, SPAN("\\A(?:(?!)"));
        for (size_t i = 0; i < test->count; i++) {
            buffer_push(pattern, '|');
            regex_append_literal(pattern, test->texts[i].text);
        }
        buffer_append(pattern, SPAN(")\\z"));
        return;
    case MATCH_EXACT_PREFIX:
    case MATCH_SUBSTRING:
        buffer_append(pattern, test->match == MATCH_EXACT_PREFIX ? SPAN("\\A") : SPAN(""));
        regex_append_literal(pattern, text);
        return;
    case MATCH_REGEX:
    case MATCH_WHOLE_REGEX:
        buffer_append(pattern, test->match == MATCH_REGEX ? SPAN("") : SPAN("\\A(?:"));
        buffer_append(pattern, text);
        buffer_append(pattern, test->match == MATCH_REGEX ? SPAN("") : SPAN(")\\z"));
    }
}

static bool is_message(const struct logsql_parser *parser, struct span field) {
    return (!field.size || span_equal(field, SPAN("_msg"))) && !parser->pipeline->is_table &&
           !pipeline_find_column(parser->pipeline, SPAN("_msg"));
}

static struct filter_node *new_field_node(struct logsql_parser *parser, struct span field,
                                          enum filter_operator comparison) {
    struct filter_node *node = filter_new_node(parser->filter, FILTER_FIELD);
    node->field = getter_logsql_field(parser->pipeline, &parser->filter->arena, field.size ? field : SPAN("_msg"));
    node->field.is_message = is_message(parser, field);
    node->comparison = comparison;
    return node;
}

struct filter_node *logsql_negate(struct logsql_parser *parser, struct filter_node *node) {
    struct filter_node *negation = filter_new_node(parser->filter, FILTER_NOT);
    negation->children = node;
    return negation;
}

static bool matches_empty(const struct regex *regex) {
    struct regex_matcher matcher = { 0 };
    bool matches = regex_search(regex, SPAN(""), &matcher);
    regex_matcher_free(&matcher);
    return matches;
}

/*
 * Gives `node` the globs that every match satisfies: all the test's words, or for MATCH_EXACT, one of its values.
 * Returns false if the test implies none.
 */
static bool set_implied_globs(struct logsql_parser *parser, const struct logsql_test *test, struct filter_node *node) {
    bool is_open = test->match == MATCH_PREFIX || test->match == MATCH_EXACT_PREFIX;
    if (!test->count || !test->texts[0].text.size ||
        !(is_open || test->match == MATCH_PHRASE || test->match == MATCH_EXACT))
        return false;
    struct glob *globs = arena_alloc(&parser->filter->arena, test->count * sizeof *globs);
    for (size_t i = 0; i < test->count; i++)
        globs[i] = glob_compile(&parser->filter->arena, test->texts[i].text, false, is_open);
    if (test->ignores_case && !globs[0].is_ascii) /* PCRE2 knows more alphabets than a glob does. */
        return false;
    node->globs = globs;
    node->glob_count = test->count;
    return true;
}

static struct filter_node *both(struct logsql_parser *parser, struct filter_node *first, struct filter_node *second) {
    struct filter_node *all = filter_new_node(parser->filter, FILTER_AND);
    all->children = first;
    first->next = second;
    return all;
}

static struct filter_node *match_message(struct logsql_parser *parser, const struct logsql_test *test,
                                         const struct regex *regex) {
    struct filter_node *node = filter_new_node(parser->filter, FILTER_REGEX),
                       *words = filter_new_node(parser->filter, FILTER_TEXT);
    node->regex = regex;
    return test->count == 1 && set_implied_globs(parser, test, words) ? both(parser, words, node) : node;
}

static struct filter_node *match_field(struct logsql_parser *parser, const struct logsql_test *test,
                                       const struct regex *regex) {
    bool takes_absent = matches_empty(regex);
    struct filter_node *node = new_field_node(parser, test->field, takes_absent ? FILTER_NOT_MATCHES : FILTER_MATCHES);
    node->regex = regex;
    if (takes_absent)
        return logsql_negate(parser, node);
    if (test->match != MATCH_EXACT) {
        set_implied_globs(parser, test, node);
        return node;
    }
    struct filter_node *equality = new_field_node(parser, test->field, FILTER_EQUAL);
    return set_implied_globs(parser, test, equality) ? both(parser, equality, node) : node;
}

int logsql_match_text(struct logsql_parser *parser, const struct logsql_test *test, struct filter_node **out) {
    ASSERT(test->count == 1 || test->match == MATCH_EXACT || test->match == MATCH_SEQUENCE);
    SCOPED_BUFFER struct buffer pattern = { 0 };
    const struct regex *regex;
    append_pattern(&pattern, test);
    if (filter_new_regex(parser->filter, buffer_span(&pattern),
                         REGEX_WHOLE_TEXT | (test->ignores_case ? REGEX_CASELESS : 0), &regex, &(size_t){ 0 },
                         parser->lexer.error) < 0) {
        error_point_at(parser->lexer.error, parser->lexer.source,
                       test->count ? test->texts[0].offset : parser->lexer.offset);
        return -EINVAL;
    }
    *out = (is_message(parser, test->field) ? match_message : match_field)(parser, test, regex);
    return 0;
}

struct filter_node *logsql_match_number(struct logsql_parser *parser, struct span field,
                                        enum filter_operator comparison, struct rational number) {
    struct filter_node *node = new_field_node(parser, field, comparison);
    node->number = number;
    node->read_number = number_parse_with_unit;
    return node;
}

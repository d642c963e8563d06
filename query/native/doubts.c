#include "query/native/doubts.h"

#include "core/record/filter/lexer.h"
#include "query/native/respell.h"

#define MAX_DOUBTS 64
/* A longer term would not fit in a notice. */
#define MAX_TERM_SIZE 120

struct finder {
    struct lexer lexer;
    struct doubts *out;
    /* The latest run of plain words, and the operator in it that may be meant as a word too. */
    struct span words, keyword;
    bool ends_in_keyword;
};

/* Takes ownership of `notice`. */
static void add(struct finder *finder, enum doubt_kind kind, struct span place, struct span typed, struct span meant,
                char *notice) {
    if (finder->out->list.count == MAX_DOUBTS || place.size > MAX_TERM_SIZE) {
        free(notice);
        return;
    }
    VECTOR_PUSH(&finder->out->list, (struct doubt){ kind, (size_t)(place.data - finder->lexer.source.data),
                                                    memory_string(typed), memory_string(meant), notice });
}

static void add_form(struct finder *finder, enum doubt_kind kind, struct span term, struct span typed,
                     const char *reason, struct span meant) {
    add(finder, kind, term, typed, meant,
        memory_format("`%.*s` %s; write `%.*s`", SPAN_FORMAT(term), reason, SPAN_FORMAT(meant)));
}

static bool has_lower_case(struct span text) {
    for (size_t i = 0; i < text.size; i++)
        if (text.data[i] >= 'a' && text.data[i] <= 'z')
            return true;
    return false;
}

/* Ends a run of words. An operator in capitals among words that are not is surely meant as an operator. */
static void end_words(struct finder *finder) {
    struct span words = finder->words, keyword = finder->keyword;
    bool is_small = has_lower_case(keyword), is_not = span_equal_caseless(keyword, SPAN("not"));
    finder->words = finder->keyword = SPAN("");
    SCOPED_BUFFER struct buffer straight = { 0 };
    if (!keyword.size || finder->ends_in_keyword || (!is_small && has_lower_case(words)) ||
        respell_quotes(words, &straight))
        return;
    SCOPED_MEMORY char *phrase = memory_format("\"%.*s\"", SPAN_FORMAT(words));
    SCOPED_MEMORY char *notice = memory_format(
        "`%.*s` is an operator, which %s; to find the phrase, quote it: `%s`", SPAN_FORMAT(keyword),
        is_not ? "leaves out the records with the next word" : "finds the records with either side", phrase);
    /* Other words may stand before or after the phrase, so only the operator's neighbours are looked for. */
    const char *start = keyword.data, *end = span_end(keyword);
    while (!is_not && start > words.data && (start == keyword.data || !ascii_is_space(start[-1])))
        start--;
    struct span next = span_until(span_trim_start(span_between(end, span_end(words))), ' ');
    SCOPED_MEMORY char *core = memory_format("\"%.*s\"", SPAN_FORMAT(span_between(start, span_end(next))));
    if (is_not && is_small)
        add(finder, keyword.data == words.data ? DOUBT_CERTAIN : DOUBT_IF_EMPTY, words, words, span_of(phrase),
            memory_string(span_of(notice)));
    add(finder, DOUBT_PHRASE, words, words, span_of(core), memory_string(span_of(notice)));
}

static void add_word(struct finder *finder, struct span word) {
    finder->words = span_between(finder->words.size ? finder->words.data : word.data, span_end(word));
    finder->ends_in_keyword = false;
}

static bool take_keyword(struct finder *finder) {
    struct lexer *lexer = &finder->lexer;
    const char *start = lexer->source.data + lexer->offset;
    bool is_not = lexer_take_keyword(lexer, "not"), is_or = !is_not && lexer_take_keyword(lexer, "or");
    if (!is_not && !is_or && !lexer_take_keyword(lexer, "and"))
        return false;
    struct span word = span_between(start, lexer->source.data + lexer->offset);
    finder->out->has_choice |= is_not || is_or;
    if (!is_not && (!finder->words.size || !has_lower_case(word))) {
        end_words(finder);
        return true;
    }
    if (is_not || (is_or && !finder->keyword.size))
        finder->keyword = word;
    if (!finder->words.size)
        finder->words = word;
    finder->ends_in_keyword = finder->keyword.size && span_end(finder->keyword) >= span_end(finder->words);
    return true;
}

static struct span since(const struct finder *finder, size_t start) {
    return span_skip(span_first(finder->lexer.source, finder->lexer.offset), start);
}

/* Takes a stream selector of Loki or VictoriaLogs, such as {job="db"}. */
static bool take_selector(struct finder *finder) {
    struct span rest = span_skip(finder->lexer.source, finder->lexer.offset);
    SCOPED_BUFFER struct buffer meant = { 0 };
    struct span term = span_first(rest, respell_selector(rest, &meant));
    if (!term.size)
        return false;
    end_words(finder);
    add_form(finder, DOUBT_FORM, term, term, "is no stream selector here", span_trim(buffer_span(&meant)));
    finder->lexer.offset += term.size;
    return true;
}

static void check_text(struct finder *finder, const struct token *token) {
    struct lexer *lexer = &finder->lexer;
    SCOPED_BUFFER struct buffer meant = { 0 };
    struct token quoted;
    bool is_prefix = span_ends_with(token->text, SPAN(":")) || span_equal(token->text, SPAN("-")) ||
                     span_equal(token->text, SPAN("!"));
    if (token->form == TOKEN_BARE && is_prefix && span_at(lexer->source, lexer->offset) == '"')
        lexer_take_token(lexer, TOKEN_AS_TERM, &quoted);
    struct span term = since(finder, token->offset);
    const char *reason = token->form == TOKEN_REGEX ? NULL : respell_text(term, &meant);
    if (!reason && token->form == TOKEN_BARE) {
        add_word(finder, term);
        return;
    }
    end_words(finder);
    /* A sign before a quote is a term of its own, which most records have. */
    bool is_lone_sign = is_prefix && token->form == TOKEN_BARE && token->text.size == 1;
    if (reason)
        add_form(finder, is_lone_sign ? DOUBT_CERTAIN : DOUBT_FORM, term, term, reason, buffer_span(&meant));
}

static void check_level(struct finder *finder, struct span value) {
    enum level level = level_from_word(value);
    struct span name = span_of(level_name(level));
    size_t common = MIN(name.size, value.size);
    if (!level || level == LEVEL_TRACE || span_equal_caseless(span_first(name, common), span_first(value, common)))
        return;
    add(finder, DOUBT_CERTAIN, value, value, name,
        memory_format("the level %.*s counts as %s, as the only levels are trace, debug, info, warn and error; "
                      "`level=%s (%.*s OR severity=%.*s)` finds the records that say so",
                      SPAN_FORMAT(value), name.data, name.data, SPAN_FORMAT(value), SPAN_FORMAT(value)));
}

/* Whether a comparison is about a field, and not a directive, a time or a level. */
static bool is_about_field(const struct token *key) {
    static const char *const own[] = { "start", "end",   "source_start", "source_end",  "ingest_start", "ingest_end",
                                       "last",  "store", "limit",        "reverse",     "after",        "refs",
                                       "order", "level", "time",         "source_time", "ingest_time",  "write_time" };
    for (size_t i = 0; i < COUNT_OF(own) && key->form == TOKEN_BARE; i++)
        if (span_equal_caseless(key->text, span_of(own[i])))
            return false;
    return !span_equal(key->text, SPAN("*"));
}

/* A value may be only the end, or some other part, of what a field holds, as a file's name is of its path. */
static void check_part(struct finder *finder, struct span term, struct span key, struct span value) {
    for (size_t i = 0; i < value.size; i++)
        if (ascii_is_space(value.data[i]) || strchr("*()|\"'", value.data[i]))
            return;
    if (!value.size || ascii_is_digit(value.data[0])) /* A part of a number or an address means something else. */
        return;
    static const char *const stars[][2] = { { "*", "" }, { "", "*" }, { "*", "*" } };
    for (size_t i = 0; i < COUNT_OF(stars); i++) {
        SCOPED_MEMORY char *meant =
            memory_format("%.*s=%s%.*s%s", SPAN_FORMAT(key), stars[i][0], SPAN_FORMAT(value), stars[i][1]);
        add_form(finder, DOUBT_PART, term, term, "must match the field's whole value", span_of(meant));
    }
}

/* Takes "in (" or "not in (". */
static bool take_list_opening(struct lexer *lexer, enum filter_operator *out) {
    struct lexer ahead = *lexer;
    *out = lexer_take_keyword(&ahead, "not") ? FILTER_NOT_EQUAL : FILTER_EQUAL;
    if (!lexer_take_keyword(&ahead, "in") || !lexer_take(&ahead, '('))
        return false;
    *lexer = ahead;
    return true;
}

/* Takes the rest of a comparison, if `key` begins one. */
static bool take_comparison(struct finder *finder, const struct token *key) {
    struct lexer *lexer = &finder->lexer, ahead = *lexer;
    struct span name = since(finder, key->offset);
    enum filter_operator comparison;
    bool is_list = take_list_opening(&ahead, &comparison);
    if (key->form == TOKEN_REGEX || (!is_list && !lexer_take_operator(&ahead, &comparison)))
        return false;
    *lexer = ahead;
    end_words(finder);
    bool is_pattern = comparison == FILTER_MATCHES || comparison == FILTER_NOT_MATCHES;
    bool is_negated = comparison == FILTER_NOT_EQUAL;
    size_t values_start = lexer->offset;
    struct token value;
    do {
        lexer_take_token(lexer, is_list ? TOKEN_AS_ITEM : is_pattern ? TOKEN_AS_PATTERN : TOKEN_AS_VALUE, &value);
        if (!is_pattern && span_equal_caseless(name, SPAN("level")) && value.form == TOKEN_BARE)
            check_level(finder, value.text);
    } while (is_list && lexer_take(lexer, ','));
    struct span values = span_trim(since(finder, values_start));
    if (is_list)
        lexer_take(lexer, ')');
    struct span term = since(finder, key->offset);
    SCOPED_BUFFER struct buffer meant = { 0 };
    finder->out->has_choice |= is_negated;
    if (!is_about_field(key))
        return true;
    const char *reason = respell_negation(term, &meant);
    if (reason)
        add_form(finder, DOUBT_FORM, term, term, reason, buffer_span(&meant));
    add(finder, DOUBT_FIELD, term, key->text, SPAN(""), NULL);
    if (reason || (comparison != FILTER_EQUAL && !is_negated))
        return true;
    SCOPED_MEMORY char *equality =
        memory_format(is_list ? "%.*s in (%.*s)" : "%.*s=%.*s", SPAN_FORMAT(name), SPAN_FORMAT(values));
    if ((reason = respell_values(name, values, is_list, is_negated, &meant)))
        add_form(finder, DOUBT_FORM, term, span_of(equality), reason, buffer_span(&meant));
    else if (!is_list && !is_negated)
        check_part(finder, term, name, value.text);
    return true;
}

/* Takes a filter, up to the next pipe. */
static void take_filter(struct finder *finder) {
    struct lexer *lexer = &finder->lexer;
    SCOPED_BUFFER struct buffer straight = { 0 };
    size_t start = lexer->offset;
    while (!lexer_at_pipe_end(lexer)) {
        struct token token;
        if (lexer_take(lexer, '(') || lexer_take(lexer, ')'))
            end_words(finder);
        else if (take_keyword(finder) || take_selector(finder))
            continue;
        else if (lexer_take_token(lexer, TOKEN_AS_TERM, &token) < 0 || lexer->offset == token.offset)
            break;
        else if (!take_comparison(finder, &token))
            check_text(finder, &token);
    }
    end_words(finder);
    struct span filter = span_trim(since(finder, start));
    if (respell_quotes(filter, &straight))
        add_form(finder, DOUBT_IF_EMPTY, filter, filter, "has curly quotes, which count as text",
                 buffer_span(&straight));
}

void doubts_find(struct span text, struct doubts *out) {
    SCOPED_ARENA struct arena arena = { 0 };
    struct error error;
    struct finder finder = { { .source = text, .arena = &arena, .error = &error }, .out = out };
    do /* After any pipe but `where`, the rows may no longer be as they are stored. */
        take_filter(&finder);
    while (lexer_take(&finder.lexer, '|') && lexer_take_keyword(&finder.lexer, "where"));
}

void doubts_free(struct doubts *doubts) {
    VECTOR_EACH (doubt, &doubts->list) {
        free(doubt->typed);
        free(doubt->meant);
        free(doubt->notice);
    }
    VECTOR_FREE(&doubts->list);
}

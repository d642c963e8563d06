#include "agent/print/highlighter.h"

struct collection {
    struct highlighter *highlighter;
    struct buffer pattern;
};

static void add_term(struct collection *collection, const struct filter_node *term) {
    struct buffer *pattern = &collection->pattern;
    if (term->kind == FILTER_REGEX) {
        VECTOR_PUSH(&collection->highlighter->regexes, term->regex);
        return;
    }
    const struct glob *glob = term->globs;
    struct span last = glob->pieces[glob->count - 1];
    buffer_append(pattern, pattern->size ? SPAN("|") : SPAN(""));
    buffer_append(pattern,
                  !glob->pieces[0].size || ascii_is_word(glob->pieces[0].data[0]) ? SPAN("(?<!\\w)") : SPAN(""));
    for (size_t i = 0; i < glob->count; i++) {
        buffer_append(pattern, i ? SPAN("(?:\\w|[^\\x00-\\x7f])*") : SPAN(""));
        regex_append_literal(pattern, glob->pieces[i]);
    }
    buffer_append(pattern, ascii_is_word(span_at(last, last.size - 1)) ? SPAN("(?!\\w)") : SPAN(""));
}

static void collect(struct collection *collection, const struct filter_node *node) {
    if (node->kind == FILTER_TEXT || node->kind == FILTER_REGEX)
        add_term(collection, node);
    for (const struct filter_node *child = node->children; child && node->kind != FILTER_NOT; child = child->next)
        collect(collection, child);
}

void highlighter_init(struct highlighter *highlighter, const struct filter_node *filter) {
    struct collection collection = { .highlighter = highlighter };
    struct error ignored;
    collect(&collection, filter);
    if (collection.pattern.size && regex_compile(buffer_span(&collection.pattern), REGEX_CASELESS, &highlighter->words,
                                                 &(size_t){ 0 }, &ignored) == 0)
        VECTOR_PUSH(&highlighter->regexes, highlighter->words);
    buffer_free(&collection.pattern);
}

bool highlighter_find(void *context, struct span text, size_t from, struct span *out) {
    struct highlighter *highlighter = context;
    struct span match;
    *out = (struct span){ 0 };
    if (!from)
        regex_begin_record(&highlighter->matcher);
    VECTOR_EACH (regex, &highlighter->regexes)
        if (regex_find(*regex, text, from, &highlighter->matcher, &match) && match.size &&
            match.data >= text.data + from && (!out->size || match.data < out->data))
            *out = match;
    return out->size;
}

void highlighter_free(struct highlighter *highlighter) {
    VECTOR_FREE(&highlighter->regexes);
    regex_free(highlighter->words);
    regex_matcher_free(&highlighter->matcher);
}

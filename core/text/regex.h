/*
 * PCRE2 with bounded work. A compiled regex may be shared between threads; a matcher may not.
 *
 * A search gives up at PCRE2's limit on steps, or when the searches of one record have taken too much processor time.
 * The steps alone bound nothing: they are counted anew at each starting point, and one step may scan the whole text.
 */
#pragma once

#include <stdint.h>

#include "core/base/buffer.h"
#include "core/base/error.h"

enum regex_flags {
    REGEX_CASELESS = 1,
    REGEX_WHOLE_TEXT = 2, /* a dot matches a line feed too, and $ only the very end */
};

struct regex;

/*
 * Pattern and text are UTF-8, and invalid bytes match nothing. The caller frees `*out` with regex_free. On failure
 * `*fault` is the offset in `pattern` that PCRE2 blames.
 */
int regex_compile(struct span pattern, unsigned flags, struct regex **out, size_t *fault, struct error *error);
void regex_free(struct regex *regex);
/* Appends a pattern that matches just this text. */
void regex_append_literal(struct buffer *out, struct span text);

/* The working memory and the limits of one thread's searches. It starts zeroed. */
struct regex_matcher {
    struct regex_state *state;
    uint64_t gave_up;    /* how many searches reached a limit, and so counted as no match */
    int64_t spent;       /* processor time, on the current record */
    size_t longest_text; /* of the current record */
};

/* The searches from here to the next call share one time limit. */
static inline void regex_begin_record(struct regex_matcher *matcher) {
    matcher->spent = 0;
    matcher->longest_text = 0;
}

/*
 * For a thread that has to finish its records before the process can exit: from now on, each regex has two seconds in
 * all on this thread, and then gives up at once. A signal handler may call it.
 */
void regex_begin_shutdown(void);

bool regex_search(const struct regex *regex, struct span text, struct regex_matcher *matcher);
/* Searches `text` from the offset `from` on, and sets `*out` to what matched. */
bool regex_find(const struct regex *regex, struct span text, size_t from, struct regex_matcher *matcher,
                struct span *out);
size_t regex_name_count(const struct regex *regex);
/* After a search of `text` that matched: the name and value of a named group, or false if it took no part. */
bool regex_named_group(const struct regex *regex, const struct regex_matcher *matcher, size_t index, struct span text,
                       struct span *name, struct span *value);
void regex_matcher_free(struct regex_matcher *matcher);

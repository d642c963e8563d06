#include "core/regex.h"

#define PCRE2_CODE_UNIT_WIDTH 8
#include <pcre2.h>

#include "core/memory.h"

#define MATCH_LIMIT 2000000
#define STACK_LIMIT MIB

struct regex {
    pcre2_code *code;
    bool is_native; /* compiled to machine code, which a hardened host may forbid */
};

struct regex_state {
    pcre2_match_data *data;
    pcre2_match_context *context;
    pcre2_jit_stack *stack;
};

int regex_compile(struct span pattern, unsigned flags, struct regex **out, size_t *fault, struct error *error) {
    uint32_t options =
        (flags & REGEX_CASELESS ? PCRE2_CASELESS : 0) | (flags & REGEX_BYTES ? 0 : PCRE2_UTF | PCRE2_MATCH_INVALID_UTF);
    int reason;
    pcre2_code *code =
        pcre2_compile((PCRE2_SPTR)(pattern.size ? pattern.data : ""), pattern.size, options, &reason, fault, NULL);
    if (!code) {
        PCRE2_UCHAR text[256];
        pcre2_get_error_message(reason, text, sizeof text);
        return error_set(error, -EINVAL, "bad regular expression: %s", (const char *)text);
    }
    *out = memory_zeroed(sizeof **out);
    **out = (struct regex){ code, pcre2_jit_compile(code, PCRE2_JIT_COMPLETE) == 0 };
    return 0;
}

void regex_free(struct regex *regex) {
    if (regex)
        pcre2_code_free(regex->code);
    free(regex);
}

static struct regex_state *new_state(void) {
    struct regex_state *state = memory_zeroed(sizeof *state);
    state->data = memory_checked(pcre2_match_data_create(1, NULL));
    state->context = memory_checked(pcre2_match_context_create(NULL));
    state->stack = pcre2_jit_stack_create(32 * KIB, STACK_LIMIT, NULL);
    pcre2_jit_stack_assign(state->context, NULL, state->stack);
    pcre2_set_match_limit(state->context, MATCH_LIMIT);
    pcre2_set_heap_limit(state->context, (uint32_t)(STACK_LIMIT / KIB));
    return state;
}

bool regex_search(const struct regex *regex, struct span text, struct regex_matcher *matcher) {
    if (!matcher->state)
        matcher->state = new_state();
    int result = (regex->is_native ? pcre2_jit_match
                                   : pcre2_match)(regex->code, (PCRE2_SPTR)(text.size ? text.data : ""), text.size, 0,
                                                  0, matcher->state->data, matcher->state->context);
    if (result < 0 && result != PCRE2_ERROR_NOMATCH)
        matcher->gave_up++;
    return result >= 0;
}

void regex_matcher_free(struct regex_matcher *matcher) {
    if (!matcher->state)
        return;
    pcre2_match_data_free(matcher->state->data);
    pcre2_match_context_free(matcher->state->context);
    pcre2_jit_stack_free(matcher->state->stack);
    free(matcher->state);
    matcher->state = NULL;
}

#include "core/text/regex.h"

#define PCRE2_CODE_UNIT_WIDTH 8
#include <pcre2.h>

#include <signal.h>

#include "core/base/clock.h"
#include "core/base/vector.h"
#include "core/text/cpu_limit.h"

#define MATCH_LIMIT 2000000
#define STACK_LIMIT MIB
/* The time for one record grows with its size, so that an ordinary pattern never meets the limit. */
#define TIME_LIMIT (100 * MILLISECOND)
#define TIME_PER_BYTE 200
#define SHUTDOWN_TIME_LIMIT (2 * SECOND)

struct regex {
    pcre2_code *code;
    bool is_native; /* compiled to machine code, which a hardened host may forbid */
    uint32_t groups, names, name_size;
    PCRE2_SPTR name_table;
    int64_t spent_in_shutdown; /* only the thread that shuts down uses it */
};

struct regex_state {
    VECTOR(void *) blocks; /* all that PCRE2 has allocated through `allocator` */
    pcre2_general_context *allocator;
    pcre2_match_data *data;
    pcre2_match_context *context;
    pcre2_jit_stack *stack;
    uint32_t room, filled; /* in pairs of offsets */
};

struct regex_call {
    const struct regex *regex;
    const struct regex_state *state;
    struct span text;
    size_t from;
    int result;
};

static _Thread_local volatile sig_atomic_t is_shutting_down;

int regex_compile(struct span pattern, unsigned flags, struct regex **out, size_t *fault, struct error *error) {
    uint32_t options = (flags & REGEX_CASELESS ? PCRE2_CASELESS : 0) |
                       (flags & REGEX_WHOLE_TEXT ? PCRE2_DOTALL | PCRE2_DOLLAR_ENDONLY : 0) | PCRE2_UTF |
                       PCRE2_MATCH_INVALID_UTF;
    int reason;
    pcre2_code *code =
        pcre2_compile((PCRE2_SPTR)(pattern.size ? pattern.data : ""), pattern.size, options, &reason, fault, NULL);
    if (!code) {
        PCRE2_UCHAR text[256];
        pcre2_get_error_message(reason, text, sizeof text);
        return error_set(error, -EINVAL, "bad regular expression: %s", (const char *)text);
    }
    size_t native_size = 0; /* The size stays 0 after (*NO_JIT), for which compiling succeeds and does nothing. */
    if (pcre2_jit_compile(code, PCRE2_JIT_COMPLETE) == 0)
        pcre2_pattern_info(code, PCRE2_INFO_JITSIZE, &native_size);
    *out = memory_zeroed(sizeof **out);
    **out = (struct regex){ .code = code, .is_native = native_size > 0 };
    pcre2_pattern_info(code, PCRE2_INFO_CAPTURECOUNT, &(*out)->groups);
    pcre2_pattern_info(code, PCRE2_INFO_NAMECOUNT, &(*out)->names);
    pcre2_pattern_info(code, PCRE2_INFO_NAMEENTRYSIZE, &(*out)->name_size);
    pcre2_pattern_info(code, PCRE2_INFO_NAMETABLE, &(*out)->name_table);
    return 0;
}

void regex_free(struct regex *regex) {
    if (regex)
        pcre2_code_free(regex->code);
    free(regex);
}

void regex_append_literal(struct buffer *out, struct span text) {
    for (size_t i = 0; i < text.size; i++)
        buffer_format(out, ascii_is_word(text.data[i]) || ascii_is_high(text.data[i]) ? "%c" : "\\x%02x",
                      (unsigned char)text.data[i]);
}

/* The interpreter allocates as it goes. If it is abandoned, only this list tells what it held. */
static void *allocate_block(size_t size, void *context) {
    struct regex_state *state = context;
    cpu_limit_hold();
    void *block = memory_resize(NULL, size);
    VECTOR_PUSH(&state->blocks, block);
    cpu_limit_release();
    return block;
}

static void free_block(void *block, void *context) {
    struct regex_state *state = context;
    cpu_limit_hold();
    for (size_t i = 0; i < state->blocks.count; i++)
        if (state->blocks.items[i] == block)
            state->blocks.items[i] = state->blocks.items[--state->blocks.count];
    free(block);
    cpu_limit_release();
}

static struct regex_state *new_state(void) {
    struct regex_state *state = memory_zeroed(sizeof *state);
    state->allocator = pcre2_general_context_create(allocate_block, free_block, state);
    state->context = pcre2_match_context_create(state->allocator);
    state->stack = pcre2_jit_stack_create(32 * KIB, STACK_LIMIT, NULL);
    pcre2_jit_stack_assign(state->context, NULL, state->stack);
    pcre2_set_match_limit(state->context, MATCH_LIMIT);
    pcre2_set_heap_limit(state->context, (uint32_t)(STACK_LIMIT / KIB));
    return state;
}

void regex_begin_shutdown(void) {
    is_shutting_down = true;
}

static void call_pcre2(void *context) {
    struct regex_call *call = context;
    call->result = (call->regex->is_native ? pcre2_jit_match : pcre2_match)(
        call->regex->code, (PCRE2_SPTR)(call->text.size ? call->text.data : ""), call->text.size, call->from, 0,
        call->state->data, call->state->context);
}

static bool search_from(const struct regex *regex, struct span text, size_t from, struct regex_matcher *matcher) {
    matcher->longest_text = MAX(matcher->longest_text, text.size);
    int64_t limit = TIME_LIMIT + (int64_t)matcher->longest_text * TIME_PER_BYTE, spent_before = matcher->spent;
    if (spent_before >= limit || (is_shutting_down && regex->spent_in_shutdown >= SHUTDOWN_TIME_LIMIT)) {
        matcher->gave_up++;
        return false;
    }
    struct regex_state *state = matcher->state = matcher->state ? matcher->state : new_state();
    if (state->room <= regex->groups) {
        pcre2_match_data_free(state->data);
        state->data = pcre2_match_data_create(state->room = regex->groups + 1, state->allocator);
    }
    struct regex_call call = { regex, state, text, from, PCRE2_ERROR_MATCHLIMIT };
    bool has_ended = cpu_limit_run(call_pcre2, &call, &matcher->spent, limit);
    if (is_shutting_down)
        ((struct regex *)regex)->spent_in_shutdown += matcher->spent - spent_before;
    if (!has_ended) {
        regex_matcher_free(matcher); /* PCRE2 may have been in the middle of changing its state. */
        matcher->gave_up++;
        return false;
    }
    matcher->gave_up += call.result < 0 && call.result != PCRE2_ERROR_NOMATCH;
    state->filled = (uint32_t)MAX(call.result, 0);
    return call.result >= 0;
}

bool regex_search(const struct regex *regex, struct span text, struct regex_matcher *matcher) {
    return search_from(regex, text, 0, matcher);
}

static bool get_group(const struct regex_state *state, size_t number, struct span text, struct span *out) {
    const PCRE2_SIZE *offsets = pcre2_get_ovector_pointer(state->data) + 2 * number;
    if (number >= state->filled || offsets[0] == PCRE2_UNSET)
        return false;
    *out = span_skip(span_first(text, offsets[1]), offsets[0]);
    return true;
}

bool regex_find(const struct regex *regex, struct span text, size_t from, struct regex_matcher *matcher,
                struct span *out) {
    return search_from(regex, text, from, matcher) && get_group(matcher->state, 0, text, out);
}

size_t regex_name_count(const struct regex *regex) {
    return regex->names;
}

bool regex_named_group(const struct regex *regex, const struct regex_matcher *matcher, size_t index, struct span text,
                       struct span *name, struct span *value) {
    PCRE2_SPTR entry = regex->name_table + index * regex->name_size;
    *name = span_of((const char *)entry + 2);
    return get_group(matcher->state, (size_t)entry[0] << 8 | entry[1], text, value);
}

void regex_matcher_free(struct regex_matcher *matcher) {
    if (!matcher->state)
        return;
    VECTOR_EACH (block, &matcher->state->blocks)
        free(*block);
    VECTOR_FREE(&matcher->state->blocks);
    pcre2_jit_stack_free(matcher->state->stack);
    free(matcher->state);
    matcher->state = NULL;
}

#include "outputs/reporter.h"

#include <stdio.h>

#include "core/base/utf8.h"
#include "outputs/secrets.h"

#define REFUSALS_PER_MINUTE 20

void reporter_init(struct reporter *reporter, const struct destination *destination) {
    *reporter = (struct reporter){ .destination = destination };
    monitor_init(&reporter->monitor);
}

/* Makes one line of the reason, with any secrets masked. */
static struct trouble make_trouble(const struct reporter *reporter, const char *reason, bool is_current) {
    struct trouble trouble = { is_current, clock_wall(), "" };
    struct error text;
    error_format(&text, "%s", reason);
    secrets_hide(reporter->destination->config, &text);
    for (char *at = text.text; *at; at++)
        *at = (char)(ascii_is_space(*at) ? ' ' : *at);
    struct span shown = span_trim(utf8_cut(span_of(text.text), sizeof trouble.text - 1));
    while (span_ends_with(shown, SPAN(".")) || span_ends_with(shown, SPAN(":")))
        shown.size--;
    memcpy(trouble.text, shown.data, shown.size);
    return trouble;
}

static void publish(struct reporter *reporter, struct trouble trouble) {
    monitor_lock(&reporter->monitor);
    reporter->trouble = trouble;
    monitor_unlock(&reporter->monitor);
}

struct trouble reporter_trouble(struct reporter *reporter) {
    monitor_lock(&reporter->monitor);
    struct trouble trouble = reporter->trouble;
    monitor_unlock(&reporter->monitor);
    return trouble;
}

void reporter_failure(struct reporter *reporter, const char *reason) {
    publish(reporter, make_trouble(reporter, reason, true));
    if (!log_limit_allows(&reporter->failure_limit))
        return;
    log_warning("output %s: cannot send to %s: %s. The records wait in the store, and it keeps trying",
                reporter->destination->config->name, reporter->destination->place, reporter->trouble.text);
    reporter->owes_recovery = true;
}

void reporter_success(struct reporter *reporter) {
    if (!reporter->trouble.is_current)
        return;
    struct trouble past = reporter->trouble;
    past.is_current = false;
    publish(reporter, past);
    if (reporter->owes_recovery)
        log_info("output %s: sending works again", reporter->destination->config->name);
    reporter->owes_recovery = false;
}

void reporter_remark(struct reporter *reporter, const char *text) {
    if (log_limit_allows(&reporter->remark_limit))
        log_warning("output %s: the destination took the records, and says: %s", reporter->destination->config->name,
                    make_trouble(reporter, text, false).text);
}

/* Appends the command that sends a range of records again. */
static void append_command(const struct reporter *reporter, const struct refusals *range, struct buffer *out) {
    const struct output_config *config = reporter->destination->config;
    buffer_format(out, "logyard replay %s '", config->name);
    if (range->first.store)
        buffer_format(out, "store=%s ", range->first.store);
    buffer_append(out, SPAN("refs="));
    ref_append(out, &range->first.origin, range->first.serial);
    if (range->last.serial != range->first.serial) {
        buffer_append(out, SPAN(".."));
        ref_append(out, &range->last.origin, range->last.serial);
    }
    bool has_gaps = range->last.serial - range->first.serial >= range->count;
    if (has_gaps && config->filter.root && !reporter->is_for_replay) {
        buffer_append(out, SPAN(" ("));
        for (const char *at = config->filter_text; *at; at++) /* The filter is shown in shell quotes. */
            buffer_append(out, *at == '\'' ? SPAN("'\\''") : (struct span){ at, 1 });
        buffer_push(out, ')');
    }
    buffer_push(out, '\'');
}

static void log_refusals(struct reporter *reporter) {
    const struct refusals *unlogged = &reporter->unlogged;
    if (!unlogged->count)
        return;
    SCOPED_BUFFER struct buffer command = { 0 };
    append_command(reporter, unlogged, &command);
    log_warning("output %s: %s%llu record%s refused for good and passed over: %s\n  to send again%s, while the store "
                "still has that: %s",
                reporter->destination->config->name, unlogged->is_upper_bound ? "up to " : "",
                (unsigned long long)unlogged->count, unlogged->count == 1 ? " was" : "s were",
                reporter->unlogged_reason, unlogged->has_others ? ", with others among them" : "",
                buffer_string(&command));
    reporter->unlogged.count = 0;
}

int64_t reporter_catch_up(struct reporter *reporter) {
    if (!reporter->unlogged.count)
        return TIME_NEVER;
    int64_t now = clock_steady();
    if (now >= reporter->minute_end) {
        reporter->minute_end = now + MINUTE;
        reporter->logged_this_minute = 0;
    }
    if (reporter->logged_this_minute == REFUSALS_PER_MINUTE)
        return reporter->minute_end;
    reporter->logged_this_minute++;
    log_refusals(reporter);
    return TIME_NEVER;
}

/* Adds a range whose `first` has the lower serial. A range over several stores names none. */
static void widen(struct refusals *all, const struct refusals *more) {
    if (!all->count) {
        *all = *more;
        return;
    }
    const char *store = all->first.store == more->first.store ? all->first.store : NULL;
    all->count += more->count;
    all->first = more->first.serial < all->first.serial ? more->first : all->first;
    all->last = more->last.serial > all->last.serial ? more->last : all->last;
    all->first.store = store;
    all->is_upper_bound |= more->is_upper_bound;
    all->has_others = all->last.serial - all->first.serial >= all->count;
}

void reporter_refusal(struct reporter *reporter, struct refusals refusals, const char *reason) {
    publish(reporter, make_trouble(reporter, reason, reporter->trouble.is_current));
    snprintf(reporter->unlogged_reason, sizeof reporter->unlogged_reason, "%s", reporter->trouble.text);
    widen(&reporter->unlogged, &refusals);
    reporter_catch_up(reporter);
}

void reporter_destroy(struct reporter *reporter) {
    log_refusals(reporter);
    monitor_destroy(&reporter->monitor);
}

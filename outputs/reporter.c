#include "outputs/reporter.h"

#include <stdio.h>

#include "core/utf8.h"
#include "outputs/secrets.h"

#define REFUSALS_PER_MINUTE 20

void reporter_init(struct reporter *reporter, const struct destination *destination) {
    *reporter = (struct reporter){ .destination = destination };
    monitor_init(&reporter->monitor);
}

/* One line, without secrets. */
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

static void tell_refusals(struct reporter *reporter) {
    const struct output_config *config = reporter->destination->config;
    const struct refusals *untold = &reporter->untold;
    SCOPED_BUFFER struct buffer query = { 0 };
    buffer_format(&query, "store=%s refs=", config->store);
    ref_append(&query, &untold->first.origin, untold->first.serial);
    if (untold->last.serial != untold->first.serial) {
        buffer_append(&query, SPAN(".."));
        ref_append(&query, &untold->last.origin, untold->last.serial);
    }
    if (config->filter.root)
        buffer_append(&query, SPAN(" ("));
    for (const char *at = config->filter.root ? config->filter_text : ""; *at;
         at++) /* It is shown between a shell's quotes. */
        buffer_append(&query, *at == '\'' ? SPAN("'\\''") : (struct span){ at, 1 });
    buffer_append(&query, config->filter.root ? SPAN(")") : SPAN(""));
    if (untold->count)
        log_warning("output %s: %llu record%s refused for good and passed over: %s\n  to send again, while the store "
                    "still has that: logyard replay %s '%s'",
                    config->name, (unsigned long long)untold->count, untold->count == 1 ? " was" : "s were",
                    reporter->untold_reason, config->name, buffer_string(&query));
    reporter->untold.count = 0;
}

int64_t reporter_catch_up(struct reporter *reporter) {
    if (!reporter->untold.count)
        return TIME_NEVER;
    int64_t now = clock_steady();
    if (now >= reporter->minute_end) {
        reporter->minute_end = now + MINUTE;
        reporter->told_this_minute = 0;
    }
    if (reporter->told_this_minute == REFUSALS_PER_MINUTE)
        return reporter->minute_end;
    reporter->told_this_minute++;
    tell_refusals(reporter);
    return TIME_NEVER;
}

void reporter_refusal(struct reporter *reporter, struct refusals refusals, const char *reason) {
    publish(reporter, make_trouble(reporter, reason, reporter->trouble.is_current));
    snprintf(reporter->untold_reason, sizeof reporter->untold_reason, "%s", reporter->trouble.text);
    const struct refusals *untold = &reporter->untold;
    if (untold->count)
        refusals = (struct refusals){ untold->count + refusals.count,
                                      untold->first.serial < refusals.first.serial ? untold->first : refusals.first,
                                      untold->last.serial > refusals.last.serial ? untold->last : refusals.last };
    reporter->untold = refusals;
    reporter_catch_up(reporter);
}

void reporter_destroy(struct reporter *reporter) {
    tell_refusals(reporter);
    monitor_destroy(&reporter->monitor);
}

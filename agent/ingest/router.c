#include "agent/ingest/router.h"

#include "core/base/utf8.h"
#include "digesters/digester.h"

/* However small `max_record_size` is, a record's attributes may take this much. */
#define ATTRS_MIN_LIMIT (64 * KIB)

static void cut_payload(struct record *record, size_t limit) {
    record->trailer.size = 0;
    record->header = utf8_cut(record->header, limit);
    record->message = utf8_cut(record->message, limit - record->header.size);
    record->truncated = true;
}

/* Returns the attributes that fit in `limit`, followed by `ending`. A string value that is too long is shortened. */
static struct span cut_attrs(struct batch *batch, struct span attrs, size_t limit, struct span ending) {
    SCOPED_BUFFER struct buffer kept = { 0 };
    for (struct attr attr; attrs_next(&attrs, &attr) && attr.place != ATTR_INPUT;) {
        size_t room = limit - MIN(limit, kept.size + attr.key.size + 4);
        if (attr.value.size > room && attr.type == ATTR_STRING && attr.place != ATTR_ENVELOPE)
            attr.value = utf8_cut(attr.value, room / 2);
        if (attr.value.size < room)
            attrs_append(&kept, attr);
    }
    buffer_append(&kept, ending);
    return arena_copy(&batch->arena, buffer_span(&kept));
}

static bool is_marked(const struct record *record) {
    return span_ends_with(record->attrs, SPAN("\x80truncated\0true\0"));
}

static void mark_truncated(struct batch *batch, struct record *record) {
    SCOPED_BUFFER struct buffer attrs = { 0 };
    buffer_append(&attrs, record->attrs);
    attrs_append_string(&attrs, SPAN("truncated"), SPAN("true"));
    record->attrs = arena_copy(&batch->arena, buffer_span(&attrs));
}

void router_prepare(const struct source *source, struct batch *batch) {
    struct digest_context context = { .time = { source->zone, batch->reference_time },
                                      .time_format = source->time_format };
    size_t limit = source->sink.max_record_size, attrs_limit = MAX(limit, ATTRS_MIN_LIMIT);
    struct span oversize_source = { 0 }, cut_source = { 0 };
    VECTOR_EACH (record, &batch->records) {
        if (record->truncated || record_payload_size(record) > limit)
            cut_payload(record, limit);
        if (record->attrs.size > attrs_limit) {
            record->attrs = cut_attrs(batch, record->attrs, attrs_limit - 32, SPAN(""));
            record->truncated = true;
        }
        if (record->source_attrs.size > attrs_limit + source->sink.attrs.size) {
            if (record->source_attrs.data != oversize_source.data)
                cut_source = cut_attrs(batch, oversize_source = record->source_attrs, attrs_limit, source->sink.attrs);
            record->source_attrs = cut_source;
            record->truncated = true;
        }
        if (record->truncated && !is_marked(record))
            mark_truncated(batch, record);
        digest_record(record, &context);
    }
}

void router_digest(struct router *router, struct source *source, struct batch *batch) {
    size_t before = batch->records.count;
    const step_list *const lists[] = { &source->digesters, &router->config->digesters };
    router_prepare(source, batch);
    router->steps.arena = &batch->arena;
    router->steps.max_size = MAX(source->sink.max_record_size, ATTRS_MIN_LIMIT);
    for (size_t i = 0; i < COUNT_OF(lists) && batch->records.count; i++) {
        batch->records.count = step_list_run(lists[i], batch->records.items, batch->records.count, &router->steps);
        if (lists[i]->count) /* A record may have grown, or gained an attribute that names its level. */
            router_prepare(source, batch);
    }
    counter_add(&source->sink.counters, COUNTER_RECEIVED, before);
    counter_add(&source->sink.counters, COUNTER_FILTERED, before - batch->records.count);
}

/*
 * Returns a bit for each of the `candidates` whose filter matches. `*doubtful` gets a bit for each store whose regular
 * expression reached its limit of work.
 */
static uint64_t match_stores(struct router *router, uint64_t candidates, const struct record *record,
                             uint64_t *doubtful) {
    struct filter_scratch *scratch = &router->steps.scratch;
    uint64_t taken = 0;
    for (; candidates; candidates &= candidates - 1) {
        uint64_t store = candidates & (0 - candidates), gave_up = scratch->regex.gave_up;
        if (filter_matches(router->config->stores.items[__builtin_ctzll(store)].filter.root, record, scratch))
            taken |= store;
        if (scratch->regex.gave_up != gave_up)
            *doubtful |= store;
    }
    return taken;
}

static void report_regex_limit(struct router *router, struct source *source) {
    counter_add(&source->sink.counters, COUNTER_REGEX_LIMITED, router->steps.scratch.regex.gave_up);
    if (router->steps.scratch.regex.gave_up && log_limit_allows(&router->regex_log_limit))
        log_warning(
            "input %s: the regular expression of a store or digester reached its limit of work on a record. "
            "That counts as no match, except that `redact` masks the rest of the text; make the pattern simpler",
            source->sink.name);
    router->steps.scratch.regex.gave_up = 0;
}

void router_route(struct router *router, struct source *source, struct batch *batch) {
    const struct config *config = router->config;
    uint64_t by_kind[ROUTE_EXPRESSION + 1] = { 0 }, bytes = 0, truncated = 0, unrouted = 0;
    for (size_t i = 0; i < config->stores.count; i++)
        by_kind[config->stores.items[i].route] |= UINT64_C(1) << i;
    VECTOR_EACH (record, &batch->records) {
        uint64_t doubtful = 0,
                 taken = match_stores(router, batch->only_store ? 0 : by_kind[ROUTE_EXPRESSION], record, &doubtful);
        record->routes = by_kind[ROUTE_ALL] | (taken ? taken : by_kind[ROUTE_REST]);
        if (!record->routes) /* Rather than be lost, the record goes to the stores whose filters gave up. */
            record->routes = doubtful;
        bytes += record_payload_size(record);
        truncated += record->truncated;
        unrouted += !record->routes && !batch->only_store;
    }
    struct counters *counters = &source->sink.counters;
    counter_add(counters, COUNTER_RECEIVED_BYTES, bytes);
    counter_add(counters, COUNTER_TRUNCATED, truncated);
    counter_add(counters, COUNTER_UNROUTED, unrouted);
    report_regex_limit(router, source);
    if (unrouted && !source->has_reported_unrouted)
        log_warning(
            "input %s: some records match no store, and are counted but not kept; a store with filter \"+\" would "
            "take them",
            source->sink.name);
    source->has_reported_unrouted |= unrouted > 0;
}

void router_free(struct router *router) {
    step_context_free(&router->steps);
}

/*
 * A first search finds the matches. Matches with nearby serials form a cluster. Further searches walk backwards and
 * forwards over each cluster, reading only attributes, and mark the neighbours of its matches. A last search fetches
 * the marked records, and decodes only the blocks that hold one.
 */
#include "query/exec/context.h"

#include "core/base/assert.h"
#include "core/record/stream_field.h"

/* Walking over so many records costs about as much as starting another search. */
#define CLUSTER_GAP 50000
#define MAX_FILTERED_SOURCES 16

struct mark {
    uint64_t serial;
    uint64_t previous; /* the serial before this one in the same source, or 0 if that is not known */
    uint32_t source;
    bool is_match;
};

/* What a walk knows about one source. `owed` counts the neighbours that are still to be marked. */
struct source_state {
    uint64_t owed, last_seen;
    size_t awaiting; /* one plus the index of the mark whose `previous` is the source's next record; or 0 */
};

struct context {
    const struct search_scope *scope;
    const struct search_settings *settings;
    uint64_t visible_serial;
    struct error *error;
    struct search_report unused_report;
    size_t max_marks;
    struct intern sources;
    struct buffer key;
    VECTOR(struct mark) marks; /* the matches first, by serial */
    VECTOR(struct source_state) states;

    size_t first, end; /* the range of the cluster's matches that the walk has not reached */
    size_t open_sources;
    bool is_backwards;
    uint64_t last_emitted;
};

static struct span source_key(struct context *context, const struct record *record) {
    struct span values[STREAM_FIELD_COUNT];
    stream_read_fields(record, values);
    context->key.size = 0;
    for (size_t i = 0; i < STREAM_FIELD_COUNT; i++)
        wire_put_bytes(&context->key, values[i]);
    return buffer_span(&context->key);
}

static int add_mark(struct context *context, struct mark mark) {
    VECTOR_PUSH(&context->marks, mark);
    return context->marks.count + intern_size(&context->sources) / sizeof mark > context->max_marks
               ? error_set(context->error, -E2BIG,
                           "there are too many records to show with their context; narrow the query, or add limit=")
               : 0;
}

static int note_match(void *argument, const struct hit *hit) {
    struct context *context = argument;
    return add_mark(context, (struct mark){ hit->record.serial, 0,
                                            intern_add(&context->sources, source_key(context, &hit->record)), true });
}

static int step(void *argument, const struct hit *hit) {
    struct context *context = argument;
    const struct query *query = context->settings->query;
    uint64_t serial = hit->record.serial;
    uint32_t source = intern_find(&context->sources, source_key(context, &hit->record));
    size_t next = context->is_backwards ? context->end - 1 : context->first;
    bool is_match = context->first < context->end && context->marks.items[next].serial == serial;
    if (source == INTERN_MISSING)
        return 0;
    struct source_state *state = &context->states.items[source];
    bool was_open = state->owed || state->awaiting, is_marked = is_match || state->owed;
    if (state->awaiting)
        context->marks.items[state->awaiting - 1].previous = serial;
    int status =
        is_marked && !is_match
            ? add_mark(context, (struct mark){ serial, context->is_backwards ? 0 : state->last_seen, source, false })
            : 0;
    state->awaiting = !context->is_backwards || !is_marked ? 0 : is_match ? next + 1 : context->marks.count;
    state->owed = !is_match               ? state->owed - is_marked
                  : context->is_backwards ? query->context_before
                                          : query->context_after;
    state->last_seen = serial;
    context->open_sources += (size_t)((state->owed || state->awaiting) - was_open);
    context->end -= is_match && context->is_backwards;
    context->first += is_match && !context->is_backwards;
    return status < 0 ? status : context->first == context->end && !context->open_sources;
}

/* Limits a walk to the cluster's sources, so that the index and the word filters can skip other blocks. */
static void filter_by_sources(const struct context *context, struct filter *filter) {
    VECTOR(uint32_t) sources = { 0 };
    for (size_t i = context->first; i < context->end && sources.count <= MAX_FILTERED_SOURCES; i++) {
        bool is_known = false;
        VECTOR_EACH (source, &sources)
            is_known |= *source == context->marks.items[i].source;
        if (!is_known)
            VECTOR_PUSH(&sources, context->marks.items[i].source);
    }
    if (sources.count <= MAX_FILTERED_SOURCES)
        filter->root->children = filter_new_node(filter, FILTER_OR);
    for (size_t i = 0; filter->root->children && i < sources.count; i++) {
        struct filter_node *all = filter_new_node(filter, FILTER_AND);
        struct wire_reader values = { .rest = intern_get(&context->sources, sources.items[i]) };
        for (size_t field = 0; field < STREAM_FIELD_COUNT; field++) {
            struct span value = wire_get_bytes(&values);
            if (value.size)
                filter_add_child(all, filter_new_equality(filter, span_of(stream_field_names[field]), value));
        }
        filter_add_child(filter->root->children, all);
    }
    VECTOR_FREE(&sources);
}

static int search(struct context *context, struct query *query, struct search_settings settings) {
    query->pipeline.cancelled = context->settings->query->pipeline.cancelled;
    settings.query = query;
    settings.context = context;
    int status =
        search_scope_run(context->scope, settings, context->visible_serial, &context->unused_report, context->error);
    return MIN(status, 0);
}

static int walk(struct context *context, size_t first, size_t end, bool is_backwards) {
    ASSERT(first < end && end <= context->marks.count);
    SCOPED(query_free) struct query query;
    query_init(&query, DIALECT_NATIVE);
    context->first = first;
    context->end = end;
    context->open_sources = 0;
    context->is_backwards = query.is_reverse = is_backwards;
    if (is_backwards)
        query.serials.last = context->marks.items[end - 1].serial;
    else
        query.serials.first = context->marks.items[first].serial;
    memset(context->states.items, 0, context->states.count * sizeof *context->states.items);
    filter_by_sources(context, &query.filter);
    return search(context, &query, (struct search_settings){ .needs.texts = 1U << BLOCK_ATTRS, .emit = step });
}

/* Orders marks by serial. Of two marks on one record, a match comes first, and then one that knows `previous`. */
static int by_serial(const void *left, const void *right) {
    const struct mark *a = left, *b = right;
    return a->serial != b->serial       ? COMPARE(a->serial, b->serial)
           : a->is_match != b->is_match ? b->is_match - a->is_match
                                        : COMPARE(b->previous, a->previous);
}

static const struct mark *first_mark_from(const struct context *context, uint64_t serial) {
    size_t low = 0;
    for (size_t high = context->marks.count; low < high;) {
        size_t middle = (low + high) / 2;
        if (context->marks.items[middle].serial < serial)
            low = middle + 1;
        else
            high = middle;
    }
    return low < context->marks.count ? &context->marks.items[low] : NULL;
}

static bool has_marks(void *argument, const struct summary *summary) {
    const struct mark *mark = first_mark_from(argument, summary->first_serial);
    return mark && mark->serial <= summary->last_serial;
}

static int emit_marked(void *argument, const struct hit *hit) {
    struct context *context = argument;
    const struct mark *mark = first_mark_from(context, hit->record.serial);
    if (!mark || mark->serial != hit->record.serial)
        return 0;
    struct hit marked = *hit;
    const struct mark *last = first_mark_from(context, context->last_emitted);
    marked.is_context = !mark->is_match;
    marked.follows_gap = context->last_emitted && mark->previous != last->serial && last->previous != mark->serial;
    context->last_emitted = mark->serial;
    return context->settings->emit(context->settings->context, &marked);
}

static int mark_neighbours(struct context *context) {
    size_t matches = context->marks.count;
    int status = 0;
    VECTOR_SORT(&context->marks, by_serial);
    VECTOR_RESIZE(&context->states, intern_count(&context->sources));
    for (size_t first = 0, end; status == 0 && first < matches; first = end) {
        for (end = first + 1;
             end < matches && context->marks.items[end].serial - context->marks.items[end - 1].serial < CLUSTER_GAP;)
            end++;
        if ((status = walk(context, first, end, true)) == 0 && context->settings->query->context_after)
            status = walk(context, first, end, false);
    }
    VECTOR_SORT(&context->marks, by_serial);
    return status;
}

int context_search(const struct search_scope *scope, const struct search_settings *settings, uint64_t visible_serial,
                   struct error *error) {
    struct context context = { scope, settings, visible_serial, error,
                               .max_marks = settings->query->pipeline.memory_limit / sizeof(struct mark) };
    SCOPED(query_free) struct query all;
    query_init(&all, DIALECT_NATIVE);
    all.is_reverse = settings->query->is_reverse;
    int status =
        search_scope_run(scope,
                         (struct search_settings){
                             settings->query, { .texts = 1U << BLOCK_ATTRS }, .emit = note_match, .context = &context },
                         visible_serial, settings->report, error);
    if (status == 0 && (status = mark_neighbours(&context)) == 0)
        status = search(&context, &all,
                        (struct search_settings){
                            .needs = settings->needs, .emit = emit_marked, .guide = { has_marks, &context } });
    string_list_free(&context.unused_report.warnings);
    intern_free(&context.sources);
    buffer_free(&context.key);
    VECTOR_FREE(&context.marks);
    VECTOR_FREE(&context.states);
    return status;
}

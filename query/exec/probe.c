#include "query/exec/probe.h"

#include "query/pipes/listing.h"
#include "storage/block/block_decoder.h"

/* A probe reads on while either of these two lasts. The time is for all probes of a query together. */
#define ALLOWED_TIME (200 * MILLISECOND)
#define ALLOWED_BLOCKS 16
#define SAMPLED_RECORDS 5000
#define MAX_NAMES 2000
#define MAX_NAME_SIZE 100

struct probe {
    const struct prober *prober;
    struct field_listing *listing; /* NULL if only the presence of a match counts */
    struct search_report report;
    bool has_match, is_cut;
};

static bool may_go_on(void *context, const struct summary *summary) {
    struct probe *probe = context;
    (void)summary;
    probe->is_cut |=
        probe->report.blocks_read >= ALLOWED_BLOCKS && clock_steady() - probe->prober->started > ALLOWED_TIME;
    return !probe->is_cut;
}

static int take_hit(void *context, const struct hit *hit) {
    struct probe *probe = context;
    probe->has_match = true;
    if (probe->listing)
        field_listing_run(probe->listing, hit);
    return 0;
}

static enum probe_result run(const struct prober *prober, struct filter_node *root, struct field_listing *listing) {
    struct query look = *prober->query;
    struct probe probe = { prober, .listing = listing };
    struct error error;
    look.filter.root = root;
    look.serials = (struct serial_range){ 1, UINT64_MAX - 1 };
    look.is_reverse = true;
    look.limit = listing ? SAMPLED_RECORDS : 1;
    struct search_settings settings = { &look,
                                        { .texts = listing ? 1U << BLOCK_MESSAGE | 1U << BLOCK_ATTRS : 0 },
                                        .emit = take_hit,
                                        .context = &probe,
                                        .guide = { may_go_on, &probe } };
    int status = search_scope_run(prober->scope, settings, prober->visible_serial, &probe.report, &error);
    string_list_free(&probe.report.warnings);
    if (probe.has_match)
        return PROBE_FOUND;
    return status < 0 || probe.is_cut || probe.report.damaged || probe.report.regex_gave_up ? PROBE_UNDECIDED
                                                                                            : PROBE_ABSENT;
}

enum probe_result probe_tree(const struct prober *prober, struct filter_node *root) {
    return run(prober, root, NULL);
}

/* Adds to `filter` the conditions on time that every match of `node` must meet. */
static void copy_range(const struct filter_node *node, struct filter *filter) {
    if (node->kind == FILTER_TIME)
        filter_require_time(filter, node->clock, node->earliest, node->latest);
    for (const struct filter_node *child = node->children; child && node->kind == FILTER_AND; child = child->next)
        copy_range(child, filter);
}

static enum probe_result run_in_range(const struct prober *prober, struct span text, struct field_listing *listing) {
    SCOPED(filter_free) struct filter filter = { 0 };
    struct error error;
    if (filter_compile(text, NULL, NULL, &filter, &error) < 0)
        return PROBE_UNDECIDED;
    copy_range(prober->query->filter.root, &filter);
    return run(prober, filter.root, listing);
}

enum probe_result probe_text(const struct prober *prober, struct span text) {
    return run_in_range(prober, text, NULL);
}

static void note_name(void *names, struct span name, struct span value) {
    (void)value;
    if (intern_count(names) < MAX_NAMES && name.size <= MAX_NAME_SIZE)
        intern_add(names, name);
}

void probe_field_names(const struct prober *prober, string_list *out) {
    struct intern names = { 0 };
    SCOPED(field_listing_free) struct field_listing listing = { note_name, .context = &names };
    run_in_range(prober, SPAN(""), &listing);
    for (uint32_t id = 0; id < intern_count(&names); id++)
        VECTOR_PUSH(out, memory_string(intern_get(&names, id)));
    intern_free(&names);
}

bool probe_has_range(const struct prober *prober) {
    SCOPED(filter_free) struct filter range = { 0 };
    range.root = filter_new_node(&range, FILTER_AND);
    copy_range(prober->query->filter.root, &range);
    return range.root->children != NULL;
}

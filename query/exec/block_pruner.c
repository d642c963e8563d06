#include "query/exec/block_pruner.h"

#include <math.h>
#include <unistd.h>

#include "core/formats/access_log.h"
#include "storage/block/block_terms.h"
#include "storage/block/codec/word_filter.h"

/* More words than this rule out little more, and each costs a read. */
#define MAX_PROBES 8

typedef VECTOR(struct word_probe) probe_list;

/* A pruner is a tree with the shape of its filter. This is its node for one node of the filter. */
struct pruner {
    const struct filter_node *node;
    VECTOR(struct pruner *) children;
    probe_list required;             /* a matching block holds every one of these words */
    VECTOR(probe_list) alternatives; /* it also holds all the words of one of these lists */
    struct buffer possible;          /* a byte for each block of the chunk, 0 if the index rules it out; may be empty */
};

static probe_list probes_of(const struct glob *glob) {
    probe_list probes = { 0 };
    struct glob_words walk = { 0 };
    struct word_probe probe;
    for (struct span word; probes.count < MAX_PROBES && glob_next_word(glob, &walk, &word);) {
        /* An address that runs into a star may be the start of a longer one. */
        struct span piece = glob->pieces[walk.piece],
                    address = word_address_at(span_between(word.data, span_end(piece)));
        bool is_open = span_end(address) == span_end(piece) && walk.piece + 1 < glob->count;
        if (word_probe_make(address.size && !is_open ? address : word, &probe))
            VECTOR_PUSH(&probes, probe);
    }
    return probes;
}

/* The part of a field's name whose words stand in every record that has the field. It may be empty. */
static struct span spelled_out_name(const struct field_name *field) {
    if (field->text_key.size)
        return access_field_named(field->text_key) == ACCESS_FIELD_COUNT ? field->text_key : SPAN("");
    bool is_spelled_out = field->access_field == ACCESS_FIELD_COUNT && !field->is_message && !field->otlp &&
                          (!field->alias.size || span_equal(span_until(field->alias, '.'), field->key));
    return is_spelled_out ? field->key : SPAN("");
}

static void add_field_probes(struct pruner *pruner) {
    const struct filter_node *node = pruner->node;
    if (node->field.source != FIELD_ANYWHERE)
        return;
    struct span name = spelled_out_name(&node->field);
    if (node->kind == FILTER_FIELD)
        pruner->required = probes_of(&(struct glob){ .pieces = &name, .count = 1 });
    /* An address need not share a word with its network. */
    if (node->network_count || (node->comparison != FILTER_EQUAL && node->comparison != FILTER_MATCHES))
        return;
    for (size_t i = 0; i < node->glob_count; i++)
        VECTOR_PUSH(&pruner->alternatives, probes_of(&node->globs[i]));
}

struct pruner *pruner_new(const struct filter_node *root) {
    struct pruner *pruner = memory_zeroed(sizeof *pruner);
    pruner->node = root;
    for (const struct filter_node *child = root->children; child; child = child->next)
        VECTOR_PUSH(&pruner->children, pruner_new(child));
    if (root->kind == FILTER_TEXT)
        pruner->required = probes_of(root->globs);
    else if (root->kind == FILTER_FIELD || root->kind == FILTER_ANY_FIELD)
        add_field_probes(pruner);
    return pruner;
}

void pruner_free(struct pruner *pruner) {
    VECTOR_EACH (child, &pruner->children)
        pruner_free(*child);
    VECTOR_EACH (probes, &pruner->alternatives)
        VECTOR_FREE(probes);
    VECTOR_FREE(&pruner->children);
    VECTOR_FREE(&pruner->alternatives);
    VECTOR_FREE(&pruner->required);
    buffer_free(&pruner->possible);
    free(pruner);
}

static void ask_about_values(struct pruner *pruner, struct index *index, const struct catalog_entry *chunk,
                             struct span name, size_t blocks) {
    const struct filter_node *node = pruner->node;
    SCOPED_MEMORY uint8_t *for_one = memory_zeroed(blocks);
    memset(pruner->possible.data, 0, blocks);
    for (size_t i = 0; i < node->glob_count; i++) {
        memset(for_one, 1, blocks);
        if (node->globs[i].count == 1)
            index_rule_out_value(index, chunk, name, node->globs[i].pieces[0], for_one, blocks);
        for (size_t block = 0; block < blocks; block++)
            pruner->possible.data[block] = (char)(pruner->possible.data[block] | for_one[block]);
    }
}

/* The index knows a field's values as text, and the range of those that are plain numbers. */
static bool suits_index(const struct filter_node *node) {
    if (node->kind != FILTER_FIELD || node->field.source != FIELD_ANYWHERE)
        return false;
    return node->comparison == FILTER_EQUAL ? !node->network_count
                                            : node->comparison >= FILTER_LESS && !node->read_number && !node->quantity;
}

void pruner_enter_chunk(struct pruner *pruner, struct index *index, const struct catalog_entry *chunk, size_t blocks) {
    const struct filter_node *node = pruner->node;
    VECTOR_EACH (child, &pruner->children)
        pruner_enter_chunk(*child, index, chunk, blocks);
    pruner->possible.size = 0;
    if (!index || !suits_index(node))
        return;
    SCOPED_BUFFER struct buffer scratch = { 0 };
    struct span name = block_terms_name(&node->field, &scratch);
    uint8_t *possible = memset(buffer_reserve(&pruner->possible, blocks), 1, blocks);
    pruner->possible.size = blocks;
    /*
     * The index holds doubles. Rounding keeps order, so an inclusive bound loses no number. The bound is one step wider
     * still, because version 0.1 rounded its stored ranges twice.
     */
    bool wants_less = node->comparison == FILTER_LESS || node->comparison == FILTER_AT_MOST;
    double bound = nextafter(rational_to_double(node->number), wants_less ? INFINITY : -INFINITY);
    if (node->comparison == FILTER_EQUAL)
        ask_about_values(pruner, index, chunk, name, blocks);
    else
        index_rule_out_range(index, chunk, name, wants_less ? -INFINITY : bound, wants_less ? bound : INFINITY,
                             possible, blocks);
}

struct subject {
    enum pruner_step step;
    const struct summary *summary;
    const struct frame *block;
    size_t number;
    int fd;
};

static enum verdict judge_range(const struct filter_node *node, struct time_range range) {
    if (range.latest < node->earliest || range.earliest > node->latest)
        return MATCHES_NONE;
    return range.earliest >= node->earliest && range.latest <= node->latest ? MATCHES_ALL : MATCHES_SOME;
}

static enum verdict judge_time(const struct filter_node *node, const struct summary *summary) {
    if (node->clock == FILTER_WRITE_TIME || node->clock == FILTER_INGEST_TIME)
        return judge_range(node, node->clock == FILTER_WRITE_TIME ? summary->write : summary->ingest);
    enum verdict timed = judge_range(node, summary->source);
    enum verdict untimed = node->clock == FILTER_EVENT_TIME ? judge_range(node, summary->ingest) : MATCHES_NONE;
    return !summary->timed ? untimed : summary->timed == summary->count || timed == untimed ? timed : MATCHES_SOME;
}

static enum verdict judge_levels(unsigned levels, const struct summary *summary) {
    uint64_t matching = 0;
    for (unsigned level = 0; level < LEVEL_COUNT; level++)
        matching += levels >> level & 1 ? summary->levels[level] : 0;
    return !matching ? MATCHES_NONE : matching == summary->count ? MATCHES_ALL : MATCHES_SOME;
}

static bool may_hold(const probe_list *probes, const struct subject *subject) {
    const struct frame *block = subject->block;
    VECTOR_EACH (probe, probes) {
        char page[WORD_FILTER_PAGE_SIZE];
        size_t size, offset = word_probe_page(probe, block->block.filter_size, &size);
        if (!(probe->gap & block->block.filter_gaps) &&
            pread(subject->fd, page, size, (off_t)(block->offset + block->header_size + offset)) == (ssize_t)size &&
            !word_probe_test(probe, (struct span){ page, size }))
            return false;
    }
    return true;
}

static bool may_match_text(const struct pruner *pruner, const struct subject *subject) {
    if (subject->step >= BY_INDEX && subject->number < pruner->possible.size && !pruner->possible.data[subject->number])
        return false;
    if (subject->step < BY_TOKEN_FILTER || !subject->block->block.filter_size)
        return true;
    bool has_value = !pruner->alternatives.count;
    VECTOR_EACH (probes, &pruner->alternatives)
        has_value = has_value || may_hold(probes, subject);
    return has_value && may_hold(&pruner->required, subject);
}

static enum verdict judge(const struct pruner *pruner, const struct subject *subject) {
    const struct filter_node *node = pruner->node;
    enum verdict decisive = node->kind == FILTER_OR ? MATCHES_ALL : MATCHES_NONE, verdict = MATCHES_ALL - decisive;
    switch (node->kind) {
    case FILTER_AND:
    case FILTER_OR:
        for (size_t i = 0; i < pruner->children.count && verdict != decisive; i++) {
            enum verdict child = judge(pruner->children.items[i], subject);
            verdict = node->kind == FILTER_OR ? MAX(verdict, child) : MIN(verdict, child);
        }
        return verdict;
    case FILTER_NOT:
        return MATCHES_ALL - judge(pruner->children.items[0], subject);
    case FILTER_LEVEL:
        return judge_levels(node->levels, subject->summary);
    case FILTER_TIME:
        return judge_time(node, subject->summary);
    default:
        return may_match_text(pruner, subject) ? MATCHES_SOME : MATCHES_NONE;
    }
}

enum verdict pruner_judge_summary(const struct pruner *pruner, const struct summary *summary) {
    return judge(pruner, &(struct subject){ .step = BY_SUMMARY, .summary = summary });
}

enum verdict pruner_judge_block(const struct pruner *pruner, enum pruner_step step, const struct frame *block,
                                size_t number, int fd) {
    return judge(pruner, &(struct subject){ step, &block->block.summary, block, number, fd });
}

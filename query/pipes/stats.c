/*
 * The `stats` and `top` pipes, which group rows and aggregate each group. When memory runs short, the largest sketches
 * are coarsened first. After that the existing groups go on, and the rows of any new group are left out and counted in
 * a notice.
 */
#include <math.h>

#include "core/base/intern.h"
#include "core/text/number.h"
#include "core/text/time/civil.h"
#include "query/pipes/accumulator.h"
#include "storage/block/block_decoder.h"

/* The bytes that each group needs when the groups are sorted at the end. */
#define GROUP_OVERHEAD 48
#define LEAST_SHRUNK_CAPACITY 256

struct stats {
    struct stage stage;
    struct stats_spec spec;
    struct intern groups; /* a group's key is its packed values */
    VECTOR(struct accumulator) accumulators;
    size_t *sources; /* for each aggregate, the one whose accumulator it reads */
    bool has_sketches;
    struct aggregate_caveats *caveats;
    struct sketch_memory memory;
    struct filter_scratch filter_scratch;
    struct buffer key, scratch[2];
    uint32_t last_group;
    uint64_t left_out;
};

static struct value bin(struct value value, const struct grouping *grouping, const struct pipeline *pipeline) {
    enum dialect dialect = pipeline->dialect;
    struct rational number;
    if (grouping->is_time) {
        value = value_interpret(value, dialect);
        int64_t width = rational_to_signed(rational_floor(grouping->width)), start;
        if (pipeline->zone && value.type == VALUE_TIME)
            return value_of_time(zone_bin_start(pipeline->zone, value.time, width));
        int64_t into =
            value.type == VALUE_TIME
                ? ((value.time % width - rational_to_signed(grouping->offset) % width) % width + width) % width
                : 0;
        return value.type == VALUE_TIME && !__builtin_sub_overflow(value.time, into, &start) ? value_of_time(start)
                                                                                             : NULL_VALUE;
    }
    if (!value_read_number(value, dialect, &number))
        return dialect == DIALECT_LOGSQL ? value : NULL_VALUE;
    struct rational place = rational_divide(rational_subtract(number, grouping->offset), grouping->width);
    struct rational index = rational_floor(place);
    /* A program that computed with doubles writes 0.29999999999999993 for 0.3. */
    if (!rational_is_integer(number) && rational_to_double(rational_subtract(place, index)) > 1 - 1e-12)
        index = rational_add(index, rational_of_unsigned(1));
    return value_of_number(rational_add(rational_multiply(index, grouping->width), grouping->offset), dialect);
}

/* Builds the key of the row's group, and returns whether the row has any of the grouping fields. */
static bool make_key(struct stats *stats, const struct hit *row) {
    bool has_value = false;
    stats->key.size = 0;
    VECTOR_EACH (grouping, &stats->spec.groupings) {
        struct value value = getter_get(grouping->field, row);
        value_pack(&stats->key, rational_sign(grouping->width) ? bin(value, grouping, stats->stage.pipeline) : value);
        has_value |= value.type != VALUE_NULL;
    }
    return has_value;
}

/* The last quarter of the memory is left for the existing sketches to grow into. */
static bool is_short_of_memory(const struct stats *stats) {
    return stats->memory.used >= (stats->has_sketches ? stats->memory.limit / 4 * 3 : stats->memory.limit);
}

static void shrink_sketches(struct stats *stats) {
    struct sketch_memory *memory = &stats->memory;
    memory->max_capacity = memory->max_capacity ? memory->max_capacity / 2 : UINT32_C(1) << 28;
    for (size_t i = 0; i < stats->accumulators.count; i++) {
        enum aggregate_kind kind = stats->spec.aggregates.items[i % stats->spec.aggregates.count].kind;
        if (aggregate_has_sketch(kind))
            sketch_shrink(&stats->accumulators.items[i].sketch,
                          kind == AGGREGATE_DISTINCT ? SKETCH_OF_HASHES : SKETCH_OF_NUMBERS, memory);
    }
}

static uint32_t find_group(struct stats *stats) {
    struct span key = buffer_span(&stats->key);
    size_t count = intern_count(&stats->groups), width = stats->spec.aggregates.count;
    if (stats->last_group < count && span_equal(key, intern_get(&stats->groups, stats->last_group)))
        return stats->last_group;
    uint32_t group = intern_find(&stats->groups, key);
    if (group != INTERN_MISSING || is_short_of_memory(stats))
        return group;
    size_t before = intern_size(&stats->groups);
    group = intern_add(&stats->groups, key);
    VECTOR_RESIZE(&stats->accumulators, (count + 1) * width);
    memset(stats->accumulators.items + count * width, 0, width * sizeof(struct accumulator));
    stats->memory.used +=
        intern_size(&stats->groups) - before + key.size + GROUP_OVERHEAD + width * sizeof(struct accumulator);
    return group;
}

static struct accumulation accumulation_of(struct stats *stats, size_t index) {
    return (struct accumulation){ &stats->spec.aggregates.items[index], stats->stage.pipeline->dialect, &stats->memory,
                                  &stats->caveats[index], stats->scratch };
}

static int push_stats(struct stage *stage, const struct hit *row) {
    struct stats *stats = (struct stats *)stage;
    size_t width = stats->spec.aggregates.count;
    stats->memory.limit = stage->pipeline->memory_limit;
    if (!make_key(stats, row) && stats->spec.needs_values)
        return 0;
    while (stats->has_sketches && is_short_of_memory(stats) && stats->memory.max_capacity != LEAST_SHRUNK_CAPACITY)
        shrink_sketches(stats);
    stats->last_group = find_group(stats);
    stats->left_out += stats->last_group == INTERN_MISSING ? row->weight : 0;
    for (size_t i = 0; i < width && stats->last_group != INTERN_MISSING; i++) {
        struct accumulation how = accumulation_of(stats, i);
        const struct filter_node *condition = how.aggregate->condition.root;
        if (condition && pipeline_cancelled(stage->pipeline)) /* Each condition has a time limit of its own. */
            return pipeline_cancelled(stage->pipeline);
        if (stats->sources[i] == i && (!condition || filter_matches(condition, &row->record, &stats->filter_scratch)))
            accumulator_add(&stats->accumulators.items[stats->last_group * width + i], &how, row);
    }
    return 0;
}

struct ordered_group {
    struct span key;
    uint32_t group;
};

static int by_key(const void *left, const void *right) {
    const struct ordered_group *a = left, *b = right;
    int order = memcmp(a->key.data, b->key.data, MIN(a->key.size, b->key.size));
    return order ? order : COMPARE(a->group, b->group);
}

static struct ordered_group *order_groups(struct stats *stats, struct arena *arena) {
    size_t count = intern_count(&stats->groups);
    struct ordered_group *order = arena_alloc(arena, count * sizeof *order);
    for (uint32_t group = 0; group < count; group++) {
        struct span values = intern_get(&stats->groups, group);
        stats->key.size = 0;
        VECTOR_EACH (grouping, &stats->spec.groupings)
            getter_append_sort_key(grouping->field, value_unpack(&values), false, &stats->key);
        order[group] = (struct ordered_group){ arena_copy(arena, buffer_span(&stats->key)), group };
    }
    qsort(order, count, sizeof *order, by_key);
    return order;
}

static int hand_on_group(struct stats *stats, uint32_t group) {
    size_t width = stats->spec.aggregates.count;
    struct span values = intern_get(&stats->groups, group);
    stats->key.size = 0;
    VECTOR_EACH (grouping, &stats->spec.groupings)
        value_append_attr(&stats->key, grouping->field->name, value_unpack(&values));
    for (size_t i = 0; i < width; i++) {
        struct accumulation how = accumulation_of(stats, i);
        value_append_attr(&stats->key, how.aggregate->name,
                          accumulator_result(&stats->accumulators.items[group * width + stats->sources[i]], &how));
    }
    return stage_hand_on_cells(&stats->stage, buffer_span(&stats->key));
}

static void report_caveats(struct stats *stats) {
    struct pipeline *pipeline = stats->stage.pipeline;
    struct size_text limit = number_size_text(pipeline->memory_limit);
    if (stats->left_out)
        pipeline_notice(
            pipeline, NOTICE_MEMORY_LIMIT,
            "grouping reached its memory limit of %s at %u groups; the %llu records of further groups are left out",
            limit.text, intern_count(&stats->groups), (unsigned long long)stats->left_out);
    if (stats->filter_scratch.regex.gave_up)
        pipeline_notice(pipeline, NOTICE_LIMIT, PIPE_REGEX_NOTICE);
    for (size_t i = 0; i < stats->spec.aggregates.count; i++) {
        struct span name = stats->spec.aggregates.items[i].name;
        if (stats->caveats[i].error > 0)
            pipeline_notice(pipeline, NOTICE_MEMORY_LIMIT,
                            "%.*s is approximate, to about %.2g%%, as exact figures would pass the memory limit of %s",
                            SPAN_FORMAT(name), stats->caveats[i].error * 100, limit.text);
        if (stats->caveats[i].has_given_up)
            pipeline_notice(pipeline, NOTICE_MEMORY_LIMIT,
                            "%.*s is left out for some groups, as there are too many for the memory limit of %s",
                            SPAN_FORMAT(name), limit.text);
        if (stats->caveats[i].not_numbers && pipeline->dialect == DIALECT_NATIVE)
            pipeline_notice(
                pipeline, NOTICE_REMARK,
                "%.*s leaves out %llu values that are not numbers; `eval x = number(x)` reads one like 15ms",
                SPAN_FORMAT(name), (unsigned long long)stats->caveats[i].not_numbers);
    }
}

static void free_groups(struct stats *stats) {
    for (size_t i = 0; i < stats->accumulators.count; i++)
        accumulator_free(&stats->accumulators.items[i],
                         stats->spec.aggregates.items[i % stats->spec.aggregates.count].kind);
    VECTOR_FREE(&stats->accumulators);
    intern_free(&stats->groups);
}

static int finish_stats(struct stage *stage) {
    struct stats *stats = (struct stats *)stage;
    SCOPED_ARENA struct arena arena = { 0 };
    stats->memory.limit = stage->pipeline->memory_limit;
    if (!stats->spec.groupings.count) /* There is a row even for no records. */
        find_group(stats);
    const struct ordered_group *order = order_groups(stats, &arena);
    int status = 0;
    for (size_t i = 0; status == 0 && i < intern_count(&stats->groups); i++)
        status = hand_on_group(stats, order[i].group);
    report_caveats(stats);
    free_groups(stats);
    return status;
}

void stats_spec_free(struct stats_spec *spec) {
    VECTOR_EACH (aggregate, &spec->aggregates)
        filter_free(&aggregate->condition);
    VECTOR_FREE(&spec->aggregates);
    VECTOR_FREE(&spec->groupings);
}

static void free_stats(struct stage *stage) {
    struct stats *stats = (struct stats *)stage;
    free_groups(stats);
    stats_spec_free(&stats->spec);
    filter_scratch_free(&stats->filter_scratch);
    buffer_free(&stats->key);
    buffer_free(&stats->scratch[0]);
    buffer_free(&stats->scratch[1]);
}

static void find_sources(struct stats *stats) {
    const struct aggregate *aggregates = stats->spec.aggregates.items;
    stats->sources = pipeline_alloc(stats->stage.pipeline, stats->spec.aggregates.count * sizeof *stats->sources);
    for (size_t i = 0; i < stats->spec.aggregates.count; i++) {
        stats->has_sketches |= aggregate_has_sketch(aggregates[i].kind);
        while (stats->sources[i] < i && !aggregate_can_share(&aggregates[stats->sources[i]], &aggregates[i]))
            stats->sources[i]++;
    }
}

void pipe_stats(struct pipeline *pipeline, struct stats_spec *spec) {
    bool takes_tallies = !pipeline->first;
    struct stats *stats =
        pipeline_add(pipeline, sizeof *stats, (struct stage){ push_stats, finish_stats, .free = free_stats });
    stats->spec = *spec;
    *spec = (struct stats_spec){ 0 };
    stats->caveats = pipeline_alloc(pipeline, stats->spec.aggregates.count * sizeof *stats->caveats);
    find_sources(stats);
    pipeline_begin_table(pipeline);
    pipeline->bin = 0;
    pipeline->bin_column = NULL;
    pipeline->is_in_bin_order = true;
    VECTOR_EACH (grouping, &stats->spec.groupings) {
        takes_tallies &= grouping->field->source == FROM_LEVEL;
        pipeline_add_column(pipeline, grouping->field->name, true);
        if (rational_sign(grouping->width) && !pipeline->bin) {
            pipeline->bin = grouping->is_time ? rational_to_signed(rational_floor(grouping->width)) : 0;
            pipeline->bin_column = grouping->field->name.data;
        }
    }
    VECTOR_EACH (aggregate, &stats->spec.aggregates) {
        takes_tallies &= !aggregate->field && !aggregate->condition.root;
        pipeline->texts |= aggregate->condition.root ? block_texts_read_by(aggregate->condition.root) : 0;
        aggregate->name = pipeline_add_column(pipeline, aggregate->name, false);
    }
    pipeline->takes_tallies |= takes_tallies;
}

void pipe_top(struct pipeline *pipeline, const getter_list *fields, uint64_t limit, struct span count_name,
              bool needs_values) {
    struct stats_spec spec = { .needs_values = needs_values };
    VECTOR_EACH (field, fields) {
        VECTOR_PUSH(&spec.groupings, (struct grouping){ .field = *field });
        count_name = span_equal_caseless((*field)->name, count_name) ? SPAN("records") : count_name;
    }
    VECTOR_PUSH(&spec.aggregates, (struct aggregate){ AGGREGATE_COUNT, .name = count_name });
    pipe_stats(pipeline, &spec);
    pipe_sort_by(pipeline, count_name, true);
    pipe_slice(pipeline, 0, limit);
}

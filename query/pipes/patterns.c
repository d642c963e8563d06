/* The `patterns` pipe, which reduces messages to their templates and counts each template. */
#include "query/pipes/masking.h"
#include "query/pipes/pattern_set.h"
#include "query/pipes/pipes.h"

/* When the set holds this many texts, the pipe generalises them and keeps at most half as many. */
#define MAX_TEXTS 20000

struct patterns {
    struct stage stage;
    struct getter *field;
    struct pattern_set set;
    struct buffer *masked, *text;
    uint64_t others;
};

static int push_row(struct stage *stage, const struct hit *row) {
    struct patterns *patterns = (struct patterns *)stage;
    struct value value = getter_get(patterns->field, row);
    patterns->masked->size = patterns->text->size = 0;
    if (value.type == VALUE_NULL)
        return 0;
    if (value.type != VALUE_TEXT)
        value_append_text(patterns->text, value);
    masking_append(patterns->masked, value.type == VALUE_TEXT ? value.text : buffer_span(patterns->text));
    pattern_set_add(&patterns->set, buffer_span(patterns->masked), (struct pattern_tally){ 1, row->record.level });
    if (patterns->set.tallies.count >= MAX_TEXTS) {
        pattern_set_generalise(&patterns->set);
        patterns->others += pattern_set_keep_frequent(&patterns->set, MAX_TEXTS / 2);
    }
    return 0;
}

static int hand_on_pattern(struct patterns *patterns, struct span masked, struct pattern_tally tally) {
    struct buffer *text = patterns->text, *cells = patterns->masked;
    text->size = cells->size = 0;
    for (size_t i = 0; i < masked.size; i++)
        buffer_append(text, masked.data[i] == PATTERN_MASK ? SPAN("<*>") : (struct span){ masked.data + i, 1 });
    value_append_attr(cells, SPAN("count"), value_of_count(tally.count));
    value_append_attr(cells, SPAN("level"), tally.level ? value_of_text(span_of(level_name(tally.level))) : NULL_VALUE);
    value_append_attr(cells, SPAN("pattern"), value_of_text(buffer_span(text)));
    return stage_hand_on_cells(&patterns->stage, buffer_span(cells));
}

static int finish(struct stage *stage) {
    struct patterns *patterns = (struct patterns *)stage;
    struct pattern_set *set = &patterns->set;
    int status = 0;
    pattern_set_generalise(set);
    pattern_set_keep_frequent(set, SIZE_MAX);
    for (uint32_t id = 0; status == 0 && id < set->tallies.count; id++)
        status = hand_on_pattern(patterns, intern_get(&set->texts, id), set->tallies.items[id]);
    if (!patterns->others)
        return status;
    pipeline_notice(
        stage->pipeline, NOTICE_LIMIT,
        "there are over %d patterns, so the counts are approximate, and %llu records of rare ones count as (other)",
        MAX_TEXTS / 2, (unsigned long long)patterns->others);
    return status ? status
                  : hand_on_pattern(patterns, SPAN("(other)"), (struct pattern_tally){ .count = patterns->others });
}

static void free_patterns(struct stage *stage) {
    pattern_set_free(&((struct patterns *)stage)->set);
}

void pipe_patterns(struct pipeline *pipeline, struct getter *field) {
    struct patterns *patterns =
        pipeline_add(pipeline, sizeof *patterns, (struct stage){ push_row, finish, .free = free_patterns });
    patterns->field = field;
    patterns->masked = pipeline_buffers(pipeline, 1);
    patterns->text = pipeline_buffers(pipeline, 1);
    pipeline_begin_table(pipeline);
    pipeline_add_column(pipeline, SPAN("count"), false);
    pipeline_add_column(pipeline, SPAN("level"), true);
    pipeline_add_column(pipeline, SPAN("pattern"), true);
}

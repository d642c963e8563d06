#include "query/exec/answer.h"

#include "core/base/thread.h"
#include "query/exec/advice.h"
#include "query/exec/context.h"

struct answer {
    struct answer_settings settings;
    struct search_settings searching;
    struct search *search;
    struct search_report report;
    uint64_t matched;
    bool has_rows;
    size_t filled_columns; /* how many of the first columns have had a value other than 0 */
    size_t warnings_taken, notices_taken;
    bool has_enough;
    int64_t resume_time;
};

struct output_stage {
    struct stage stage;
    struct answer *answer;
};

static bool is_filled(const struct hit *row, const char *column) {
    struct attr cell = hit_cell(row, span_of(column));
    return cell.type != ATTR_EMPTY && !span_equal(cell.value, SPAN("0"));
}

static int push_out(struct stage *stage, const struct hit *row) {
    struct answer *answer = ((struct output_stage *)stage)->answer;
    const string_list *columns = &stage->pipeline->columns;
    answer->has_rows = true;
    while (answer->filled_columns < columns->count && is_filled(row, columns->items[answer->filled_columns]))
        answer->filled_columns++;
    return answer->settings.emit(answer->settings.context, row);
}

static bool was_on_earlier_page(const struct answer *answer, const struct record *record) {
    const struct query *query = answer->settings.query;
    int order = record_time(record) != answer->resume_time ? COMPARE(record_time(record), answer->resume_time)
                                                           : COMPARE(record->serial, query->resume_after);
    return query->is_reverse ? order >= 0 : order <= 0;
}

static int take_hit(void *context, const struct hit *hit) {
    struct answer *answer = context;
    struct stage *first = answer->settings.query->pipeline.first;
    if (answer->settings.query->resume_after && was_on_earlier_page(answer, &hit->record))
        return 0;
    answer->matched += hit->is_context ? 0 : hit->weight;
    int status = query_cancelled(answer->settings.query);
    return status ? status : first->push(first, hit);
}

static bool overlaps(struct time_range a, struct time_range b) {
    return a.latest >= b.earliest && a.earliest <= b.latest;
}

static bool is_in_window(void *context, const struct summary *summary) {
    struct time_range window = ((const struct pipeline *)context)->window;
    return (summary->timed && overlaps(summary->source, window)) ||
           (summary->timed < summary->count && overlaps(summary->ingest, window));
}

struct answer *answer_new(const struct answer_settings *settings) {
    struct answer *answer = memory_zeroed(sizeof *answer);
    struct pipeline *pipeline = &settings->query->pipeline;
    answer->settings = *settings;
    /* Under a limit no block may be skipped, or later records would be counted in its place. */
    answer->searching =
        (struct search_settings){ settings->query,
                                  { pipeline->texts | (pipeline->is_table ? 0 : settings->texts),
                                    pipeline->takes_tallies },
                                  settings->scope.index,
                                  take_hit,
                                  answer,
                                  { settings->query->limit == UINT64_MAX ? is_in_window : NULL, pipeline },
                                  &answer->report };
    ((struct output_stage *)pipeline_add(pipeline, sizeof(struct output_stage), (struct stage){ .push = push_out }))
        ->answer = answer;
    return answer;
}

void answer_free(struct answer *answer) {
    if (!answer)
        return;
    search_free(answer->search);
    string_list_free(&answer->report.warnings);
    free(answer);
}

static int note_resume_time(void *context, const struct hit *hit) {
    ((struct answer *)context)->resume_time = record_time(&hit->record);
    return 0;
}

static int find_resume_time(struct answer *answer, uint64_t visible_serial, struct error *error) {
    struct query *query = answer->settings.query;
    SCOPED(query_free) struct query one;
    query_init(&one, DIALECT_NATIVE);
    one.serials = (struct serial_range){ query->resume_after, query->resume_after };
    answer->resume_time = TIME_UNKNOWN;
    int status = search_scope_run(&answer->settings.scope,
                                  (struct search_settings){ &one, .emit = note_resume_time, .context = answer },
                                  visible_serial, &answer->report, error);
    if (status == 0 && answer->resume_time == TIME_UNKNOWN)
        return error_set(error, -EINVAL,
                         "the record that after= names is no longer stored, so its place in this order is unknown");
    *(query->is_reverse ? &query->pipeline.window.latest : &query->pipeline.window.earliest) = answer->resume_time;
    return status;
}

/* Ends a run: copies any message that a stage left in the pipeline to `error`, and adds the search's notices. */
static int conclude(struct answer *answer, int status, struct error *error) {
    struct pipeline *pipeline = &answer->settings.query->pipeline;
    answer->has_enough |= status == PIPE_ENOUGH;
    if (status < 0 && *pipeline->error.text)
        *error = pipeline->error;
    if (answer->report.damaged)
        pipeline_notice(pipeline, NOTICE_REMARK, "the results are incomplete; `logyard verify` lists any damage");
    if (answer->report.regex_gave_up)
        pipeline_notice(pipeline, NOTICE_LIMIT, PIPE_REGEX_NOTICE);
    return MIN(status, 0);
}

int answer_run(struct answer *answer, uint64_t visible_serial, struct error *error) {
    ASSERT(thread_is(THREAD_MAIN) || thread_is(THREAD_QUERY));
    ASSERT(!answer->settings.query->pipeline.is_finished);
    const struct search_scope *scope = &answer->settings.scope;
    const struct query *query = answer->settings.query;
    if (query->context_before || query->context_after)
        return conclude(answer, context_search(scope, &answer->searching, visible_serial, error), error);
    int status = query->resume_after ? find_resume_time(answer, visible_serial, error) : 0;
    if (!answer->search)
        answer->search = search_new(&answer->searching);
    if (status == 0 && (status = scope->add_stores(scope->context, answer->search, error)) == 0)
        status = search_run(answer->search, visible_serial, error);
    return conclude(answer, status, error);
}

int answer_finish(struct answer *answer, struct error *error) {
    ASSERT(thread_is(THREAD_MAIN) || thread_is(THREAD_QUERY));
    return conclude(answer, pipeline_finish(&answer->settings.query->pipeline), error);
}

void answer_advise(struct answer *answer, uint64_t visible_serial) {
    struct query *query = answer->settings.query;
    bool is_blank = !answer->has_rows || answer->filled_columns < query->pipeline.columns.count;
    if (!answer->report.damaged && !answer->report.regex_gave_up) /* Either would explain an empty answer. */
        advice_give(query, &answer->settings.scope, visible_serial,
                    !query->pipeline.is_finished ? OUTCOME_OPEN
                    : !answer->matched           ? OUTCOME_NO_MATCH
                    : is_blank                   ? OUTCOME_BLANK
                                                 : OUTCOME_ROWS);
}

bool answer_is_done(const struct answer *answer) {
    return answer->has_enough || (answer->search && search_is_done(answer->search));
}

const struct search_report *answer_report(const struct answer *answer) {
    return &answer->report;
}

uint64_t answer_matched(const struct answer *answer) {
    return answer->matched;
}

const char *answer_take_notice(struct answer *answer) {
    const string_list *notices = &answer->settings.query->pipeline.notices;
    if (answer->warnings_taken < answer->report.warnings.count)
        return answer->report.warnings.items[answer->warnings_taken++];
    return answer->notices_taken < notices->count ? notices->items[answer->notices_taken++] : NULL;
}

const char *answer_obstacle_to_following(const struct query *query) {
    return query->pipeline.holds_back ? "an order or a pipe that waits for the end, such as `stats`, `sort` or `top`"
           : query->is_reverse        ? "reverse=true"
           : query->context_before || query->context_after ? "context"
                                                           : NULL;
}

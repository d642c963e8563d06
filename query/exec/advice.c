#include "query/exec/advice.h"

#include "core/base/utf8.h"
#include "core/text/time/civil.h"
#include "query/exec/probe.h"
#include "query/native/doubts.h"

#define MAX_NOTICES 5
#define MAX_FIELDS 16
#define MAX_NAME_SIZE 100
#define NEAREST_NAMES 3
#define UNRELATED 4
/* An event may be written this much later than it happened, and still not count as old. */
#define USUAL_DELAY (5 * MINUTE)

struct adviser {
    struct query *query;
    struct prober prober;
    enum query_outcome outcome;
    size_t notices;
    string_list fields; /* those that have been looked for */
    string_list known;  /* the names that records have; filled when first needed */
};

static void say(struct adviser *adviser, const char *notice) {
    SCOPED_BUFFER struct buffer text = { 0 };
    utf8_append_printable(&text, span_of(notice), false);
    if (adviser->notices++ < MAX_NOTICES)
        pipeline_notice(&adviser->query->pipeline, NOTICE_REMARK, "%s", buffer_string(&text));
}

/* Whether `text` holds all bytes of `part` in their order, as remote_host does those of rhost. */
static bool holds_in_order(struct span text, struct span part) {
    size_t found = 0;
    for (size_t i = 0; i < text.size && found < part.size; i++)
        found += ascii_lower(text.data[i]) == ascii_lower(part.data[found]);
    return found == part.size;
}

/* Counts the slips between two names: a byte that is wrong, missing or extra, or two that are swapped. */
static size_t count_slips(struct span a, struct span b, size_t most) {
    while (a.size && b.size && ascii_lower(a.data[0]) == ascii_lower(b.data[0])) {
        a = span_skip(a, 1);
        b = span_skip(b, 1);
    }
    if (!a.size || !b.size || !most)
        return MAX(a.size, b.size);
    size_t extra = count_slips(span_skip(a, 1), b, most - 1);
    size_t missing = count_slips(a, span_skip(b, 1), most - 1);
    bool is_swap = span_at(a, 1) == b.data[0] && span_at(b, 1) == a.data[0];
    size_t wrong = count_slips(span_skip(a, 1 + is_swap), span_skip(b, 1 + is_swap), most - 1);
    return 1 + MIN(extra, MIN(missing, wrong));
}

/* Returns 1 or 2 for that many slips, 3 if one name abbreviates the other, and else UNRELATED. */
static size_t distance(struct span typed, struct span known) {
    size_t most = typed.size > 4 ? 2 : 1, slips = count_slips(typed, known, most);
    if (slips <= most)
        return slips;
    bool abbreviates = holds_in_order(known, typed) || holds_in_order(typed, known);
    return abbreviates && MIN(typed.size, known.size) > 2 ? 3 : UNRELATED;
}

static void append_nearest(struct adviser *adviser, struct span name, struct buffer *out) {
    if (span_equal_caseless(name, SPAN("tz")) || span_equal_caseless(name, SPAN("timezone"))) {
        buffer_append(out, SPAN("; a zone is named by --timezone, or by tz= in the URL"));
        return;
    }
    if (span_equal_caseless(name, SPAN("since")) || span_equal_caseless(name, SPAN("until"))) {
        buffer_append(out, SPAN("; a range of time is written as `time>=-2h time<-1h`"));
        return;
    }
    if (!adviser->known.count)
        probe_field_names(&adviser->prober, &adviser->known);
    size_t count = 0;
    for (size_t wanted = 1; wanted < UNRELATED; wanted++)
        VECTOR_EACH (known, &adviser->known)
            if (count < NEAREST_NAMES && distance(name, span_of(*known)) == wanted)
                buffer_format(out, "%s\"%s\"", count++ ? " or " : "; did you mean ", *known);
    buffer_append(out, count ? SPAN("?") : SPAN("; `| field_names` lists the fields that there are"));
}

/* Says so if no record has the field, and returns whether it did. */
static bool check_field(struct adviser *adviser, const char *name) {
    if (string_list_has(&adviser->fields, name) || adviser->fields.count == MAX_FIELDS ||
        strlen(name) > MAX_NAME_SIZE || strpbrk(name, "*\"\\"))
        return false;
    VECTOR_PUSH(&adviser->fields, memory_string(span_of(name)));
    bool is_plain = strchr(name, '.') && !strpbrk(name, " \t\n()|=<>!~'/");
    SCOPED_MEMORY char *filter = memory_format(is_plain ? "%s=*" : "\"%s\"=*", name);
    enum probe_result result = probe_text(&adviser->prober, span_of(filter));
    if (result == PROBE_FOUND || probe_text(&adviser->prober, SPAN("")) != PROBE_FOUND)
        return false;
    SCOPED_BUFFER struct buffer notice = { 0 };
    buffer_format(&notice, "no record has the field \"%s\"%s", name,
                  result == PROBE_UNDECIDED           ? " among the newest ones"
                  : probe_has_range(&adviser->prober) ? " in this range of time"
                                                      : "");
    append_nearest(adviser, span_of(name), &notice);
    say(adviser, buffer_string(&notice));
    return true;
}

static bool is_due(const struct adviser *adviser, const struct doubt *doubt, bool has_choice) {
    const struct prober *prober = &adviser->prober;
    bool is_empty = adviser->outcome == OUTCOME_NO_MATCH || adviser->outcome == OUTCOME_BLANK;
    switch (doubt->kind) {
    case DOUBT_CERTAIN:
        return true;
    case DOUBT_PHRASE:
        return probe_text(prober, span_of(doubt->meant)) == PROBE_FOUND;
    case DOUBT_FORM:
        if (!is_empty && !has_choice && adviser->outcome != OUTCOME_OPEN)
            return false;
        enum probe_result result = probe_text(prober, span_of(doubt->typed));
        return result == PROBE_ABSENT || (result == PROBE_UNDECIDED && is_empty);
    case DOUBT_PART:
        return is_empty && probe_text(prober, span_of(doubt->meant)) == PROBE_FOUND &&
               probe_text(prober, span_of(doubt->typed)) == PROBE_ABSENT;
    default:
        return adviser->outcome == OUTCOME_NO_MATCH;
    }
}

static void check_doubts(struct adviser *adviser) {
    SCOPED(doubts_free) struct doubts doubts = { 0 };
    doubts_find(adviser->query->text, &doubts);
    size_t settled = SIZE_MAX;
    VECTOR_EACH (doubt, &doubts.list) {
        if (doubt->place == settled || adviser->notices >= MAX_NOTICES || !is_due(adviser, doubt, doubts.has_choice))
            continue;
        if (doubt->kind != DOUBT_FIELD)
            say(adviser, doubt->notice);
        else if (!check_field(adviser, doubt->typed))
            continue;
        settled = doubt->place;
    }
}

/* Says so if the time of writing selects other records than the events' own time would, as it does after an import. */
static void check_write_time(struct adviser *adviser) {
    struct time_range written = adviser->query->written;
    struct filter_node event = { FILTER_TIME, .earliest = written.earliest, .latest = written.latest };
    struct filter_node root = { FILTER_AND, .children = &event };
    if (adviser->outcome == OUTCOME_OPEN || (written.earliest == INT64_MIN && written.latest == INT64_MAX))
        return;
    if (adviser->outcome == OUTCOME_NO_MATCH) {
        struct filter_node write = event, write_root = { FILTER_AND, .children = &write };
        write.clock = FILTER_WRITE_TIME;
        if (probe_tree(&adviser->prober, &write_root) == PROBE_ABSENT &&
            probe_tree(&adviser->prober, &root) == PROBE_FOUND)
            say(adviser, "last=, start= and end= mean the time of writing, and nothing was written in this range; "
                         "`time>=` and `time<` select by the event's own time");
        return;
    }
    if (written.earliest < INT64_MIN + USUAL_DELAY)
        return;
    event = (struct filter_node){ FILTER_TIME, .next = adviser->query->filter.root, .earliest = INT64_MIN,
                                  .latest = written.earliest - USUAL_DELAY };
    if (probe_tree(&adviser->prober, &root) != PROBE_FOUND)
        return;
    SCOPED_BUFFER struct buffer notice = { 0 };
    buffer_append(&notice,
                  SPAN("last= and start= mean the time of writing, and some of these events are older; `time>="));
    if (adviser->query->last.size)
        buffer_format(&notice, "-%.*s", SPAN_FORMAT(adviser->query->last));
    else
        civil_append_in_zone(&notice, written.earliest, -1, adviser->query->pipeline.zone);
    buffer_append(&notice, SPAN("` selects by the event's own time"));
    say(adviser, buffer_string(&notice));
}

void advice_give(struct query *query, const struct search_scope *scope, uint64_t visible_serial,
                 enum query_outcome outcome) {
    struct adviser adviser = { query, { query, scope, visible_serial, clock_steady() }, .outcome = outcome };
    if (query->pipeline.dialect != DIALECT_NATIVE)
        return;
    check_doubts(&adviser);
    check_write_time(&adviser);
    for (size_t i = 0; outcome == OUTCOME_BLANK && i < query->pipeline.fields_read.count; i++)
        check_field(&adviser, query->pipeline.fields_read.items[i]);
    string_list_free(&adviser.fields);
    string_list_free(&adviser.known);
}

#include "outputs/kinds/loki_push.h"

#include "core/text/number.h"
#include "core/text/time/scan.h"

#define INGESTION_BLOCKED 260
/* A week's lines in reverse order need 168 late streams. */
#define MAX_DEPTH 200
/* A stream that took a line this recently is still open. */
#define OPEN_TIME (20 * MINUTE)

/* An entry's mark is its stream's number, with these bits. */
#define MARK_DOUBTFUL (UINT32_C(1) << 31)
#define MARK_NEW (UINT32_C(1) << 30)
#define MARK_LEFT_OUT UINT32_MAX

static uint32_t stream_number(uint32_t mark) {
    return mark & (MARK_NEW - 1);
}

static int64_t time_of(const struct output_batch *batch, size_t index) {
    int64_t time = 0;
    number_parse_signed(span_until(span_skip(output_batch_bytes(batch, index), strlen(",[\"")), '"'), &time);
    return time;
}

struct clocks {
    int64_t wall, steady;
};

/* Returns the stream, or the late stream behind it, that can take a line of this time. */
static uint32_t choose_stream(struct loki_push *push, uint32_t number, int64_t time, struct clocks now) {
    for (;; number = loki_streams_late(&push->streams, number, now.steady)) {
        struct loki_stream *stream = &push->streams.all.items[number];
        if (stream->request != push->requests) {
            stream->request = push->requests;
            stream->planned_cutoff = stream->cutoff;
            stream->is_doubtful = false;
        }
        if (time < push->too_old_before || time > now.wall + LOKI_FUTURE)
            return number;
        if (time < stream->planned_cutoff && stream->depth < MAX_DEPTH)
            continue;
        stream->planned_cutoff = MAX(stream->planned_cutoff, time - LOKI_WINDOW);
        stream->is_doubtful |= time < MIN(stream->verified_from, now.wall + LOKI_FUTURE - LOKI_WINDOW);
        return number;
    }
}

static void choose_streams(struct loki_push *push, struct output_batch *batch, struct clocks now) {
    push->requests++;
    for (size_t i = 0, end = 0; i < batch->entries.count;) {
        uint32_t number = loki_streams_add(&push->streams, output_batch_group(batch, i), now.steady);
        for (output_batch_take_run(batch, &end); i < end; i++)
            batch->entries.items[i].mark = choose_stream(push, number, time_of(batch, i), now);
    }
}

static int compare_keys(const void *a, const void *b) {
    return COMPARE(*(const uint64_t *)a, *(const uint64_t *)b);
}

/* Fills `order` with the entries of the request, each as its mark above its index. */
static void order_entries(struct loki_push *push, struct output_batch *batch, struct clocks now) {
    uint32_t doubtful = MARK_LEFT_OUT;
    bool is_sorted = true;
    push->order.count = 0;
    for (size_t i = 0; i < batch->entries.count; i++) {
        uint32_t *mark = &batch->entries.items[i].mark;
        const struct loki_stream *stream = &push->streams.all.items[*mark];
        if (stream->is_doubtful && doubtful == MARK_LEFT_OUT)
            doubtful = *mark;
        if (stream->is_doubtful)
            *mark = *mark == doubtful ? *mark | MARK_DOUBTFUL : MARK_LEFT_OUT;
        else if (!stream->taken || now.steady - stream->taken > OPEN_TIME)
            *mark |= MARK_NEW;
        if (*mark == MARK_LEFT_OUT)
            continue;
        uint64_t key = (uint64_t)*mark << 32 | i;
        is_sorted &= !push->order.count || *VECTOR_LAST(&push->order) < key;
        VECTOR_PUSH(&push->order, key);
    }
    if (!is_sorted)
        VECTOR_SORT(&push->order, compare_keys);
}

/* Returns as one span the entries from `*next` in `order` on that are neighbours in their stream and in the batch. */
static struct span take_neighbours(const struct loki_push *push, const struct output_batch *batch, size_t *next) {
    const uint64_t *keys = push->order.items;
    struct span first = output_batch_bytes(batch, (uint32_t)keys[*next]);
    while (++*next < push->order.count && keys[*next] == keys[*next - 1] + 1)
        continue;
    return span_between(first.data, span_end(output_batch_bytes(batch, (uint32_t)keys[*next - 1])));
}

void loki_push_assemble(struct loki_push *push, struct output_batch *batch, bool is_alone, struct body *body) {
    struct clocks now = { clock_wall(), clock_steady() };
    if (is_alone) /* The marks of a request in flight have to keep their meaning. */
        loki_streams_sweep(&push->streams, now.steady);
    choose_streams(push, batch, now);
    order_entries(push, batch, now);
    buffer_append(&body->envelope, SPAN("{\"streams\":["));
    for (size_t next = 0; next < push->order.count;) {
        uint32_t mark = (uint32_t)(push->order.items[next] >> 32);
        buffer_append(&body->envelope, SPAN("{\"stream\":"));
        buffer_append(&body->envelope, intern_get(&push->streams.labels, stream_number(mark)));
        buffer_append(&body->envelope, SPAN(",\"values\":["));
        body_borrow(body, span_skip(take_neighbours(push, batch, &next), 1));
        while (next < push->order.count && push->order.items[next] >> 32 == mark)
            body_borrow(body, take_neighbours(push, batch, &next));
        buffer_append(&body->envelope, next < push->order.count ? SPAN("]},") : SPAN("]}]}"));
    }
}

/* Notes that Loki has taken the request's unsettled entries, and returns the batch's delivery status. */
static enum delivery note_taken(struct loki_push *push, struct output_batch *batch) {
    int64_t now = clock_steady();
    size_t taken = 0, left_out = 0;
    for (size_t i = 0; i < batch->entries.count; i++) {
        struct output_entry *entry = &batch->entries.items[i];
        left_out += entry->mark == MARK_LEFT_OUT;
        if (entry->mark == MARK_LEFT_OUT || entry->delivery != DELIVERY_QUEUED)
            continue;
        struct loki_stream *stream = &push->streams.all.items[stream_number(entry->mark)];
        int64_t time = time_of(batch, i);
        stream->cutoff = MAX(stream->cutoff, time - LOKI_WINDOW);
        stream->verified_from = MIN(stream->verified_from, time);
        stream->taken = now;
        entry->delivery = DELIVERY_DONE;
        taken++;
    }
    return !left_out ? DELIVERY_DONE : taken ? DELIVERY_AMENDED : DELIVERY_REJECTED;
}

/* Moves `text` past the next `words`, and returns whether they are there. */
static bool skip_past(struct span *text, const char *words) {
    const char *at = text->size ? memmem(text->data, text->size, words, strlen(words)) : NULL;
    if (at)
        *text = span_between(at + strlen(words), span_end(*text));
    return at;
}

/* The times that follow `words` in an answer, which has them in whole seconds. */
struct times {
    int64_t earliest, latest; /* TIME_NEVER and 0 if there is none */
};

static struct times find_times(struct span text, const char *words) {
    struct times times = { TIME_NEVER, 0 };
    for (struct civil_time civil; skip_past(&text, words);) {
        int64_t time = time_scan(&text, &civil) ? civil_resolve(&civil, &(struct time_context){ 0 }) : TIME_UNKNOWN;
        if (time != TIME_UNKNOWN && time < TIME_NEVER - SECOND)
            times = (struct times){ MIN(times.earliest, time), MAX(times.latest, time) };
    }
    return times;
}

/* Sets the cutoff of the stream that Loki complains of, so that the next try sends its old lines to its late stream. */
static enum delivery read_too_far_behind(struct loki_push *push, const struct output_batch *batch, struct span text) {
    int64_t stated = find_times(text, "oldest acceptable timestamp is: ").latest;
    int64_t cutoff = stated ? stated + SECOND : clock_wall() + LOKI_FUTURE - LOKI_WINDOW;
    uint32_t last = MARK_LEFT_OUT;
    for (size_t i = 0; i < batch->entries.count; i++) {
        uint32_t mark = batch->entries.items[i].mark;
        int64_t time = time_of(batch, i);
        if (mark != MARK_LEFT_OUT && time < cutoff && time >= push->too_old_before &&
            (last == MARK_LEFT_OUT || mark > last))
            last = mark;
    }
    struct loki_stream *stream = last == MARK_LEFT_OUT ? NULL : &push->streams.all.items[stream_number(last)];
    if (!stream || stream->depth == MAX_DEPTH || stream->cutoff >= cutoff)
        return DELIVERY_REJECTED;
    stream->cutoff = cutoff;
    return DELIVERY_AMENDED;
}

/* Loki lists every line that fails its validation, as "3 errors like: ...; 1 errors like: ...", or just the one. */
static uint64_t count_errors(struct span text) {
    static const char words[] = " errors like: ";
    uint64_t all = 0;
    for (struct span rest = text; skip_past(&rest, words);) {
        const char *end = rest.data - strlen(words), *start = end;
        uint64_t count = 0;
        while (start > text.data && ascii_is_digit(start[-1]))
            start--;
        number_parse_unsigned(span_between(start, end), &count);
        all += count;
    }
    return MAX(all, 1);
}

/* If the lines that are too old or too new account for all errors, Loki has kept the others. */
static enum delivery read_wrong_times(struct loki_push *push, struct output_batch *batch, struct span text,
                                      const struct error *reason) {
    int64_t old = find_times(text, "has timestamp too old: ").latest;
    int64_t first = old ? old + SECOND : 0, end = find_times(text, "has timestamp too new: ").earliest;
    if (old)
        push->too_old_before = find_times(text, "oldest acceptable timestamp is: ").latest;
    uint64_t wrong = 0;
    for (size_t i = 0; i < batch->entries.count; i++)
        wrong +=
            batch->entries.items[i].mark != MARK_LEFT_OUT && (time_of(batch, i) < first || time_of(batch, i) >= end);
    if (wrong != count_errors(text))
        return DELIVERY_REJECTED;
    for (size_t i = 0; i < batch->entries.count; i++)
        if (batch->entries.items[i].mark != MARK_LEFT_OUT && (time_of(batch, i) < first || time_of(batch, i) >= end))
            output_batch_fail_entry(batch, i, DELIVERY_REJECTED, "%s", reason->text);
    return note_taken(push, batch);
}

bool loki_push_is_stream_limit(const struct http_answer *answer) {
    return answer->status == 429 && skip_past(&(struct span){ answer->body.data, answer->body.size }, "stream limit");
}

enum delivery loki_push_read_answer(struct loki_push *push, struct output_batch *batch,
                                    const struct http_answer *answer, struct error *reason) {
    struct span rest = answer->body;
    if (answer->status == INGESTION_BLOCKED)
        return error_set(reason, DELIVERY_RETRY, "HTTP 260, ingestion is blocked: %.*s", SPAN_FORMAT(answer->body));
    if (answer->usual == DELIVERY_DONE)
        return note_taken(push, batch);
    /* Waiting would hold up the streams that exist, perhaps for ever. */
    if (loki_push_is_stream_limit(answer))
        return DELIVERY_REJECTED;
    if (answer->usual != DELIVERY_REJECTED)
        return answer->usual;
    return skip_past(&rest, "too far behind") ? read_too_far_behind(push, batch, answer->body)
                                              : read_wrong_times(push, batch, answer->body, reason);
}

void loki_push_free(struct loki_push *push) {
    loki_streams_free(&push->streams);
    VECTOR_FREE(&push->order);
}

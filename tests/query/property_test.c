/* The index, the word filters and the templates only ever skip work: a search equals a plain scan. */
#include "core/text/time/civil.h"
#include "query/native/compile.h"
#include "tests/support/dice.h"
#include "tests/support/scratch.h"
#include "tests/support/yard.h"

#define START (1797667200 * SECOND)

struct dataset {
    struct yard yard;
    struct block all; /* every record, as it was written */
};

static void fill(struct dataset *dataset, struct dice *dice) {
    struct yard *yard = &dataset->yard;
    static char *fields[] = { "status", "took", "User" };
    *yard = (struct yard){ .names = { "a", "b" },
                           .settings = { { .rotation.max_records = 1500, .indexed_fields = { fields, 3, 3 } },
                                         { .rotation.max_records = 700 } } };
    scratch_dir();
    cr_assert_eq(yard_open(yard, "data"), 0);
    int64_t time = START;
    for (int round = 0; round < 60; round++) {
        struct batch *batch = batch_new();
        batch->ingest_time = time;
        for (size_t count = roll(dice, 500); count; count--) {
            struct record *record = dice_record(dice, batch, time += (int64_t)roll(dice, 100 * MILLISECOND));
            record->level = round % 10 < 5 ? LEVEL_INFO : record->level;
            record->serial = dataset->all.rows.count + 1;
            block_append(&dataset->all, record, &(struct chunk_id){ 0 });
            record->routes = roll(dice, 4) ? 1 : 2 + roll(dice, 2);
        }
        committer_append(&yard->committer, batch);
        batch_free(batch);
        cr_assert_eq(committer_commit(&yard->committer, COMMIT_WRITE), 0);
        cr_assert_eq(round == 10 ? yard_merge(yard) : round < 55 ? yard_tend(yard) : 0, 0);
    }
}

static void append_quoted(struct buffer *out, struct span value) {
    buffer_push(out, '"');
    for (size_t i = 0; i < value.size && value.data[i]; i++) {
        if (value.data[i] == '"' || value.data[i] == '\\')
            buffer_push(out, '\\');
        buffer_push(out, value.data[i]);
    }
    buffer_push(out, '"');
}

/* A piece of a real message: mostly whole words, sometimes cut anywhere. */
static struct span some_text(struct dice *dice, struct span message) {
    size_t start = roll(dice, message.size + 1), end = MIN(start + 1 + roll(dice, 8), message.size);
    for (bool is_whole = roll(dice, 5); is_whole && start && ascii_is_word(message.data[start - 1]);)
        start--;
    for (bool is_whole = roll(dice, 5); is_whole && ascii_is_word(span_at(message, end));)
        end++;
    return span_skip(span_first(message, end), start);
}

static bool take_value(void *context, struct span value) {
    append_quoted(context, value);
    return true;
}

static void append_field_term(struct dice *dice, const struct record *record, struct buffer *out) {
    static const char *const keys[] = { "status", "took",  "id",  "host",     "when", "user",   "a.b",
                                        "msg",    "input", "app", "trace_id", "path", "message" };
    const char *key = PICK(dice, keys);
    struct field_name name = field_name_of(span_of(key));
    SCOPED_BUFFER struct buffer scratch = { 0 };
    struct field_visitor visitor = { .visit = take_value, .context = out, .scratch = &scratch };
    size_t form = roll(dice, 8);
    if (form < 2) {
        static const char *const operators[] = { "<", "<=", ">", ">=" }, *const numbers[] = { "0",   "2",    "400",
                                                                                              "599", "49.9", "1e15" };
        buffer_format(out, "%s%s%s", key, PICK(dice, operators), PICK(dice, numbers));
        return;
    }
    buffer_format(out, "%s%s", key, form == 2 ? "!=" : form == 3 ? " in (web-1, " : "=");
    field_visit(record, &name, &visitor);
    buffer_format(out, "%s%s", !visitor.found || form == 4 ? "*" : "", form == 3 ? ")" : "");
}

static void append_term(struct dice *dice, const struct block *all, unsigned depth, struct buffer *out) {
    static const char *const fixed[] = {
        "timeout",  "time*",       "*out",       "re*et",        "привет",   "set",       "x",
        "/\\d{5}/", "level>=warn", "level=info", "level!=trace", "10.0.1.7", "10.0.1.1*", "10.0.9.9",
        "0.0.3",    "example",     "thing",      "nfoo",         "abc",      "after",     "user_agent=curl*"
    };
    struct record record = block_record(all, roll(dice, all->rows.count));
    size_t form = roll(dice, depth ? 14 : 10);
    if (form < 3) {
        append_quoted(out, some_text(dice, record.message));
        buffer_format(out, "%s", roll(dice, 6) ? "" : "*");
    } else if (form < 7) {
        append_field_term(dice, &record, out);
    } else if (form < 9) {
        buffer_format(out, "%s", PICK(dice, fixed));
    } else if (form == 9) {
        buffer_format(out, "%stime%s", roll(dice, 2) ? "" : "source_", roll(dice, 2) ? "<" : ">=");
        civil_append_instant(out, record.ingest_time, -1);
    } else {
        buffer_format(out, "%s(", form == 10 ? "NOT " : "");
        append_term(dice, all, depth - 1, out);
        buffer_format(out, form == 11 ? " OR " : " ");
        append_term(dice, all, depth - 1, out);
        buffer_push(out, ')');
    }
}

static void assert_equals_scan(const struct block *all, const char *query_text, const struct block *found) {
    SCOPED(query_free) struct query query = { 0 };
    SCOPED(filter_scratch_free) struct filter_scratch scratch = { 0 };
    struct error error;
    cr_assert_eq(query_compile(span_of(query_text), &(struct query_options){ 0 }, &query, &error), 0);
    size_t matches = 0;
    for (size_t i = 0; i < all->rows.count && matches < query.limit; i++) {
        struct record record = block_record(all, query.is_reverse ? all->rows.count - 1 - i : i);
        if (record.serial < query.serials.first || record.serial > query.serials.last ||
            !filter_matches(query.filter.root, &record, &scratch))
            continue;
        if (matches >= found->rows.count || found->rows.items[matches++].serial != record.serial)
            cr_assert_fail("`%s` differs at: %.*s", query_text, SPAN_FORMAT(record.message));
    }
    cr_assert_eq(found->rows.count, matches, "`%s` found too many", query_text);
}

Test(search, equals_a_plain_scan_for_random_queries) {
    struct dice dice = dice_seeded(11);
    static struct dataset dataset;
    fill(&dataset, &dice);
    struct search_report total = { 0 };
    size_t answered = 0;
    for (int round = 0; round < 600; round++) {
        SCOPED_BUFFER struct buffer query = { 0 };
        append_term(&dice, &dataset.all, 2, &query);
        if (roll(&dice, 4) == 0)
            buffer_format(&query, " reverse=true");
        if (roll(&dice, 4) == 0)
            buffer_format(&query, " limit=%zu", roll(&dice, 2000));
        if (roll(&dice, 6) == 0)
            buffer_format(&query, " after=00000000-0000-7000-8000-000000000000:%zu",
                          roll(&dice, dataset.all.rows.count));
        SCOPED_FINDINGS struct findings found;
        yard_search("data", buffer_string(&query), round % 5, &found);
        assert_equals_scan(&dataset.all, query.data, &found.records);
        answered += found.records.rows.count > 0;
        total.chunks_skipped += found.report.chunks_skipped;
        total.blocks_skipped[BY_INDEX] += found.report.blocks_skipped[BY_INDEX];
        total.blocks_skipped[BY_TOKEN_FILTER] += found.report.blocks_skipped[BY_TOKEN_FILTER];
    }
    /* Unless the searches found records and skipped work, the comparison would prove nothing. */
    cr_assert(answered > 300 && total.chunks_skipped > 50 && total.blocks_skipped[BY_INDEX] > 50 &&
                  total.blocks_skipped[BY_TOKEN_FILTER] > 200,
              "%zu %lu %lu %lu", answered, total.chunks_skipped, total.blocks_skipped[BY_INDEX],
              total.blocks_skipped[BY_TOKEN_FILTER]);
    yard_close(&dataset.yard);
}

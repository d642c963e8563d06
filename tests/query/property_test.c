/* The index, the word filters and the templates only ever skip work: a search equals a plain scan. */
#include <sqlite3.h>

#include "core/record/otlp_envelope.h"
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

typedef struct record *record_maker(struct dice *dice, struct batch *batch, int64_t time);

static void fill(struct dataset *dataset, struct dice *dice, record_maker *make, string_list indexed) {
    struct yard *yard = &dataset->yard;
    *yard = (struct yard){ .names = { "a", "b" },
                           .settings = { { .rotation.max_records = 1500, .indexed_fields = indexed },
                                         { .rotation.max_records = 700 } } };
    scratch_dir();
    cr_assert_eq(yard_open(yard, "data"), 0);
    int64_t time = START;
    for (int round = 0; round < 60; round++) {
        struct batch *batch = batch_new();
        batch->ingest_time = time;
        for (size_t count = roll(dice, 500); count; count--) {
            struct record *record = make(dice, batch, time += (int64_t)roll(dice, 100 * MILLISECOND));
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
    static char *fields[] = { "status", "took", "User" };
    fill(&dataset, &dice, dice_record, (string_list){ fields, 3, 3 });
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

/* Each shape lasts for some seconds, so that whole blocks lack the names and values of the others. */
static struct record *structured_record(struct dice *dice, struct batch *batch, int64_t time) {
    size_t era = (size_t)((time - START) / (40 * SECOND)), n = roll(dice, 3);
    SCOPED_BUFFER struct buffer message = { 0 }, attrs = { 0 }, source = { 0 }, value = { 0 };
    buffer_format(&value, "value%zux%zu", era, n);
    const char *word = buffer_string(&value);
    switch (era % 6) {
    case 0:
        buffer_format(&message, "{\"errors\":[{\"code\":\"other\"},[{\"code\":\"%s\",\"n\":%zu}]]", word, era);
        buffer_format(&message, ",\"note\":\"\\u0065scaped%zu\"}", era);
        break;
    case 1:
        buffer_format(&message, "took=%zu%s sent=%zu%s file=%s", era, n ? "ms" : "s", era, n ? "kB" : "MB", word);
        attrs_append_string(&attrs, SPAN("file"), SPAN("app.log"));
        break;
    case 2:
        buffer_format(&message, n ? "client=10.%zu.3.%zu:443" : "client=2001:db8:%zu::1%zu", era, n + 1);
        break;
    case 3:
        attrs_append(&attrs,
                     (struct attr){ SPAN(OTLP_KEY_SEVERITY_TEXT), buffer_span(&value), .place = ATTR_ENVELOPE });
        attrs_append(&attrs, (struct attr){ SPAN(OTLP_KEY_SEVERITY_NUMBER), SPAN("21"), ATTR_INTEGER, ATTR_ENVELOPE });
        attrs_append(&source, (struct attr){ SPAN(OTLP_KEY_SCOPE_NAME), SPAN("library"), .place = ATTR_ENVELOPE });
        break;
    case 4:
        buffer_format(&message, "10.%zu.0.1 - - [19/Dec/2026:08:00:00 +0000] \"GET /%s HTTP/1.1\" 503 %zu000000", era,
                      word, n);
        break;
    default:
        attrs_append(&attrs, (struct attr){ SPAN("errors"), span_of(text("[{\"code\":\"%s\"}]", word)),
                                            n == 1 ? ATTR_JSON : ATTR_STRING, ATTR_RECORD });
    }
    /* Only a block with enough text has a word filter. */
    buffer_format(&message, " %0150d", 0);
    struct record *record = batch_add(batch, arena_copy(&batch->arena, buffer_span(&message)));
    record->attrs = arena_copy(&batch->arena, buffer_span(&attrs));
    record->source_attrs = arena_copy(&batch->arena, buffer_span(&source));
    record->source_time = time;
    return record;
}

static const char *structured_term(struct dice *dice, size_t form) {
    /* A # stands for the number of an era, in which the shape is the one that the term asks about. */
    static const struct {
        size_t shape;
        const char *term;
    } forms[] = {
        { 0, "errors.code=value#x1" },
        { 5, "errors.code in (value#x2, none)" },
        { 0, "errors.n>=#" },
        { 0, "errors.code!=value#x1" },
        { 0, "*=escaped#" },
        { 0, "message.errors.code=value#x0" },
        { 1, "message.file=value#x1" },
        { 4, "message.status=503" },
        { 4, "message.path=/value#x*" },
        { 1, "took>#ms" },
        { 1, "took<=#s" },
        { 1, "sent>=#MB" },
        { 4, "body_bytes>1MB" },
        { 2, "client=10.#.0.0/16" },
        { 2, "client in (none, 2001:db8:#::/48)" },
        { 2, "client!=10.#.0.0/16" },
        { 4, "remote_host=10.#.0.0/24" },
        { 2, "*=10.#.0.0/16" },
        { 3, "severity_text=value#x2" },
        { 3, "severity_number>20" },
        { 3, "scope.name=library" },
        { 3, "*=value#x0" },
        { 5, "* in (none, value#x*)" },
        { 1, "*!=app.log" },
        { 1, "*=~/^value#x1$/" },
        { 1, "*>#ms" },
        { 0, "time=2026-12-19T08:03Z" },
        { 0, "time<=2026-12-19T08:02Z" },
        { 0, "time not in (2026-12-19T08:01Z, 2026-12-18)" },
    };
    form %= COUNT_OF(forms);
    const char *term = forms[form].term, *mark = strchr(term, '#');
    return mark ? text("%.*s%zu%s", (int)(mark - term), term, forms[form].shape + 6 * roll(dice, 2), mark + 1) : term;
}

static void search_structured(const struct dataset *dataset, struct dice *dice, uint64_t *skipped) {
    for (size_t round = 0; round < 87; round++) {
        const char *query = text("%s%s", round < 58 ? "" : "NOT ", structured_term(dice, round));
        SCOPED_FINDINGS struct findings found;
        yard_search("data", query, true, &found);
        assert_equals_scan(&dataset->all, query, &found.records);
        cr_assert_gt(found.records.rows.count, 0, "`%s` finds nothing, which proves nothing", query);
        for (size_t step = 0; step < PRUNER_STEP_COUNT; step++)
            skipped[step] += found.report.blocks_skipped[step];
    }
}

Test(search, equals_a_plain_scan_for_arrays_networks_units_and_any_field) {
    static char *fields[] = { "errors.code", "errors.n", "message.file", "took",          "sent",
                              "body_bytes",  "client",   "scope.name",   "severity_text", "severity_number" };
    static struct dataset dataset;
    struct dice dice = dice_seeded(12);
    fill(&dataset, &dice, structured_record, (string_list){ fields, COUNT_OF(fields), COUNT_OF(fields) });
    uint64_t skipped[PRUNER_STEP_COUNT] = { 0 };
    search_structured(&dataset, &dice, skipped);
    cr_assert(skipped[BY_INDEX] > 20 && skipped[BY_TOKEN_FILTER] > 20);
    yard_close(&dataset.yard);

    /* Release 1 found no value for these fields, and its terms say so under the fields' plain names. */
    sqlite3 *index;
    cr_assert_eq(sqlite3_open("data/" INDEX_NAME, &index), SQLITE_OK);
    cr_assert_eq(sqlite3_exec(index,
                              "DELETE FROM terms WHERE field GLOB 'V2:*';"
                              "UPDATE fields SET field = substr(field, 4), has_values = 1, low = 9e999, high = -9e999"
                              " WHERE field GLOB 'V2:*'",
                              NULL, NULL, NULL),
                 SQLITE_OK);
    cr_assert_gt(sqlite3_changes(index), 0);
    sqlite3_close(index);
    search_structured(&dataset, &dice, skipped);
}

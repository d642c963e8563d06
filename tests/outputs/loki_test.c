/* Loki's rules. The mock applies them, and words its answers, as Loki 3.7 does in tests/trials/destinations.py. */
#include "core/base/clock.h"
#include "core/base/utf8.h"
#include "core/text/time/civil.h"
#include "tests/support/mock.h"

static json_t *newest; /* for each stream, the time of its newest line */
static json_t *stored; /* for each stream, time and line, the labels, line and metadata */
static size_t max_streams = 5000, burst = 6 * MIB, max_line_size = 256 * KIB;

static const char *instant(int64_t time) {
    SCOPED_BUFFER struct buffer out = { 0 };
    civil_append_instant(&out, time, 0);
    return text_of(buffer_span(&out));
}

static int64_t time_of(const json_t *value) {
    return strtoll(json_string_value(json_array_get(value, 0)), NULL, 10);
}

/* The distributor's check of one line. It returns the error, or NULL. */
static const char *validate(const char *labels, json_t *value) {
    int64_t time = time_of(value), oldest = clock_wall() - 7 * DAY;
    size_t size = json_string_length(json_array_get(value, 1)), metadata_size = 0;
    const char *key;
    json_t *metadata = json_array_get(value, 2), *item;
    json_object_foreach(metadata, key, item) metadata_size += strlen(key) + json_string_length(item);
    if (time < oldest)
        return text("entry for stream '%s' has timestamp too old: %s, oldest acceptable timestamp is: %s", labels,
                    instant(time), instant(oldest));
    if (time > clock_wall() + 10 * MINUTE)
        return text("entry for stream '%s' has timestamp too new: %s", labels, instant(time));
    if (size > max_line_size)
        return text("max entry size '%zu' bytes exceeded for stream '%s' while adding an entry with length '%zu' bytes",
                    max_line_size, labels, size);
    if (metadata_size > 64 * KIB)
        return text("stream '%s' has structured metadata too large: '%zu' bytes, limit: '65536' bytes.", labels,
                    metadata_size);
    return json_object_size(metadata) > 128 ? text("stream '%s' has too many structured metadata labels", labels)
                                            : NULL;
}

struct answer {
    int status;
    const char *body;
};

/* The ingester keeps the valid lines of one stream. It appends the others' errors to `invalid`. */
static struct answer ingest(json_t *stream, struct buffer *invalid) {
    const char *labels = at(stream, "stream");
    struct answer answer = { 204, "" };
    size_t index;
    json_t *value;
    json_array_foreach(json_object_get(stream, "values"), index, value) {
        const char *error = validate(labels, value);
        int64_t time = time_of(value), highest = json_integer_value(json_object_get(newest, labels));
        if (error) {
            buffer_format(invalid, "%s1 errors like: %s", invalid->size ? "; " : "", error);
        } else if (!highest && json_object_size(newest) >= max_streams) {
            answer = (struct answer){ 429, text("maximum active stream limit exceeded when trying to create stream %s",
                                                labels) };
        } else if (time < highest - HOUR) {
            answer =
                (struct answer){ 400,
                                 text("entry ignored, reason: 'entry too far behind, entry timestamp is: %s, oldest "
                                      "acceptable timestamp is: %s',\n",
                                      instant(time), instant(highest - HOUR)) };
        } else {
            json_object_set_new(newest, labels, json_integer(MAX(time, highest)));
            json_object_set_new(stored, text("%s %s %s", labels, at(value, "0"), at(value, "1")),
                                json_pack("[OOO]", json_object_get(stream, "stream"), json_array_get(value, 1),
                                          json_array_get(value, 2)));
        }
    }
    return answer;
}

static struct answer push(struct span body) {
    SCOPED_BUFFER struct buffer invalid = { 0 };
    json_t *streams = json_object_get(parse_json(body.data), "streams"), *stream;
    struct answer answer = { 204, "" };
    size_t index;
    json_array_foreach(streams, index, stream) {
        if (strstr(at(stream, "stream"), UTF8_REPLACEMENT))
            return (struct answer){ 400, "couldn't parse labels: 1:6: parse error: invalid UTF-8 rune\n" };
    }
    if (body.size > burst)
        return (struct answer){ 429, "ingestion rate limit exceeded for user fake (limit: 4194304 bytes/sec)" };
    /* The outcome of each stream replaces that of the one before, even if that was an error. */
    json_array_foreach(streams, index, stream) answer = ingest(stream, &invalid);
    return answer.status == 204 && invalid.size ? (struct answer){ 400, text_of(buffer_span(&invalid)) } : answer;
}

static const char *loki(struct mock *mock, const char *messages) {
    struct answer answer = push(mock->body);
    (void)messages;
    mock_answer(mock, answer.status, "", span_of(answer.body));
    return "";
}

static struct mock mock;
static struct rig *rig;

static void start(const char *settings) {
    newest = json_object();
    stored = json_object();
    mock = mock_listening();
    rig = rig_start(text("inputs:\n" SYSLOG_INPUT "outputs: {out: {type: loki, " QUICK_RETRY ", " MOCK_URL ", %s}}",
                         mock.port, settings));
}

static const char *line(int hours_ago, const char *app, const char *message) {
    return text("<14>1 %s web %s - - - %s\n", instant(clock_wall() - hours_ago * HOUR), app, message);
}

static void send_lines(const char *lines) {
    tcp_send(rig_port(rig, "tcp"), lines);
}

static void await_counts(long long sent, long long refused) {
    mock_play_until_settled(&mock, loki, rig, sent + refused);
    cr_assert_eq(rig_counter(rig, "outputs/out/sent"), sent, "%s", rig_log(rig));
    cr_assert_eq(rig_counter(rig, "outputs/out/refused"), refused);
    cr_assert_eq(rig_counter(rig, "outputs/out/maybe_kept"), 0);
}

/* The labels, line and metadata of the one stored line that starts with this. */
static json_t *find(const char *start) {
    const char *key;
    json_t *entry, *found = NULL;
    json_object_foreach(stored, key, entry) {
        if (!span_starts_with(span_of(at(entry, "1")), span_of(start)))
            continue;
        cr_assert_null(found, "%s is there twice", start);
        found = entry;
    }
    cr_assert_not_null(found, "%s is missing", start);
    return found;
}

Test(loki_rules, late_lines_get_a_stream_of_their_own) {
    start("");
    send_lines(text("%s%s%s%s%s", line(9, "a", "backlog"), line(0, "a", "now"), line(6, "a", "late"),
                    line(3, "a", "less late"), line(7, "a", "very late")));
    await_counts(5, 0);
    cr_assert_str_eq(at(find("backlog"), "0"), "{\"host\":\"web\",\"app\":\"a\"}");
    cr_assert_str_eq(at(find("now"), "0"), "{\"host\":\"web\",\"app\":\"a\"}");
    cr_assert_str_eq(at(find("late"), "0"), "{\"host\":\"web\",\"app\":\"a\",\"logyard_late\":\"1\"}");
    cr_assert_str_eq(at(find("less late"), "0/logyard_late"), "1");
    cr_assert_str_eq(at(find("very late"), "0/logyard_late"), "2");
}

Test(loki_rules, late_lines_are_not_lost_behind_a_204_after_a_restart) {
    start("");
    send_lines(text("%s%s", line(0, "a", "now a"), line(0, "b", "now b")));
    await_counts(2, 0);
    rig_stop(rig);
    rig_restart(rig);
    send_lines(
        text("%s%s%s%s", line(5, "a", "late a"), line(5, "b", "late b"), line(5, "c", "old c"), line(0, "d", "now d")));
    await_counts(4, 0);
    cr_assert_str_eq(text("%s %s %s", at(find("late a"), "0/logyard_late"), at(find("late b"), "0/logyard_late"),
                          at(find("old c"), "0/logyard_late")),
                     "1 1 (absent)");
    cr_assert_eq(json_object_size(stored), 6);
}

Test(loki_rules, a_label_in_latin_1_is_made_valid) {
    start("");
    send_lines(
        text("%s%s%s", line(0, "caf\xe9", "latin"), line(0, "a" UTF8_REPLACEMENT, "replaced"), line(0, "é", "good")));
    await_counts(3, 0);
    cr_assert_str_eq(
        text("%s %s %s", at(find("latin"), "0/app"), at(find("replaced"), "0/app"), at(find("good"), "0/app")),
        "caf\\xe9 a? é");
}

Test(loki_rules, lines_and_metadata_are_cut_to_its_limits) {
    SCOPED_BUFFER struct buffer many = { 0 };
    for (int i = 0; i < 200; i++)
        buffer_format(&many, " k%d=\"v\"", i);
    start("");
    send_lines(
        text("%s%s<14>1 - web a - - [m@1%s] many\n<14>1 - web a - - [m@1 a=\"%s\" b=\"%s\" z=\"small\"] large\n%s",
             line(0, "a", repeated("x", 300000)), line(0, "a", text("y%s", repeated("\xff", 100000))),
             buffer_string(&many), repeated("é", 50000), repeated("\xff", 30000), line(0, "a", "plain")));
    await_counts(5, 0);
    cr_assert_eq(rig_counter(rig, "outputs/out/shortened"), 4);
    cr_assert_eq(strlen(at(find("x"), "1")), 256000);
    cr_assert_str_eq(at(find("large"), "2/m_1_z"), "small");
    cr_assert_str_neq(at(find("many"), "2/ref"), "(absent)");
}

Test(loki_rules, only_lines_too_old_or_too_new_are_refused) {
    SCOPED_BUFFER struct buffer lines = { 0 };
    for (int i = 0; i < 100; i++)
        buffer_append(&lines, span_of(line((int[]){ 200, -5, 300, 0 }[i % 4], i % 3 ? "a" : "b", text("line %d", i))));
    start("");
    send_lines(buffer_string(&lines));
    await_counts(25, 75);
    cr_assert_eq(json_object_size(stored), 25);
}

Test(loki_rules, a_lower_limit_than_the_default_costs_only_the_line_over_it) {
    start("");
    max_line_size = 100;
    send_lines(text("%s%s%s%s", line(0, "a", "one"), line(0, "a", repeated("x", 101)), line(200, "a", "old"),
                    line(0, "a", "two")));
    await_counts(2, 2);
    cr_assert_eq(json_object_size(stored), 2);
}

Test(loki_rules, a_batch_over_the_burst_is_halved) {
    start("");
    burst = 50 * KIB;
    send_lines(numbered("<14>line ", 1, 2000));
    await_counts(2000, 0);
    cr_assert_eq(json_object_size(stored), 2000);
}

static const char *with_many_apps(size_t count) {
    SCOPED_BUFFER struct buffer lines = { 0 };
    for (size_t i = 0; i < count; i++)
        buffer_append(&lines, span_of(line(0, text("job-%zu", i), text("job %zu.", i))));
    return text_of(buffer_span(&lines));
}

Test(loki_rules, a_label_with_too_many_values_becomes_metadata) {
    start("");
    send_lines(text("%s%s", with_many_apps(5100), line(0, "job-7", "again")));
    await_counts(5101, 0);
    cr_assert_eq(json_object_size(stored), 5101);
    assert_contains(rig_log(rig), "the label app has 4000 values");
    cr_assert_str_eq(at(find("job 5099."), "0"), "{\"host\":\"web\"}");
    cr_assert_str_eq(at(find("job 5099."), "2/app"), "job-5099");
    cr_assert_str_eq(at(find("again"), "0/app"), "job-7");
}

Test(loki_rules, at_its_own_limit_of_streams_the_existing_ones_go_on) {
    start("");
    max_streams = 10;
    send_lines(line(0, "steady", "first"));
    await_counts(1, 0);
    send_lines(text("%s%s", with_many_apps(40), line(0, "steady", "last")));
    await_counts(11, 31);
    cr_assert_eq(json_object_size(stored), 11);
    find("last");
    assert_contains(rig_log(rig), "the label app has the most values");
}

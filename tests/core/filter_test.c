/* Tests of the filter language: what each form matches, and the messages for faults. */
#include "core/record/filter/filter.h"
#include "tests/support/scratch.h"

struct match_case {
    const char *filter, *message;
    bool matches;
};

static bool matches(const char *expression, const struct record *record) {
    SCOPED(filter_free) struct filter filter = { 0 };
    SCOPED(filter_scratch_free) struct filter_scratch scratch = { 0 };
    struct error error;
    cr_assert_eq(filter_compile(span_of(expression), NULL, NULL, &filter, &error), 0, "%s", error.text);
    return filter_matches(filter.root, record, &scratch);
}

static void check(const struct match_case *cases, size_t count, struct record record) {
    for (const struct match_case *c = cases; c < cases + count; c++) {
        record.message = span_of(c->message);
        cr_expect_eq(matches(c->filter, &record), c->matches, "`%s` on: %s", c->filter, c->message);
    }
}

Test(filter, words_phrases_globs_and_regexes) {
    static const struct match_case cases[] = {
        { "timeout", "read TIMEOUT!", true },
        { "timeout", "timeouts", false },
        { "timeout", "my_timeout", false },
        { "404", "code 14045", false },
        { "404", "14045 then 404", true },
        { "10.0.0.7", "from 10.0.0.7:80", true },
        { "10.0.0.7", "from 10.0.0.77", false },
        { "\"connection reset\"", "Connection reset by peer", true },
        { "\"connection reset\"", "connection was reset", false },
        { "\"[x]\"", "a[x]b", true },
        { "'a \\' b'", "a ' b", true },
        { "\"C:\\new\"", "in c:\\new", true },
        { "time*", "a timeout", true },
        { "time*", "overtime", false },
        { "*out*", "routing", true },
        { "*out", "routing", false },
        { "t*t", "timeout", true },
        { "t*t", "time is out", false },
        { "t*t", "tests", false },
        { "a*b*c", "ab abxc", true },
        { "/api/*/users", "GET /api/v1/users", true },
        { "\"a*\"", "abc", false },
        { "\"read time\"*", "read timeout", true },
        { "/re.+x/", "REGEX", true },
        { "/^a b$/", "a b", true },
        { "/[^/]+\\/z/", "y/z", true },
        { "/var/log", "in /var/log/x", true },
        { "ÉCOLE", "une école", true },
        { "привет", "ПРИВЕТ мир", true },
        { "/é/", "\xff É", true },
        { "*", "", true },
        { "", "anything", true },
        { "\"or\"", "this or that", true },
        { "android", "Android", true },
    };
    check(cases, COUNT_OF(cases), (struct record){ 0 });
}

Test(filter, not_binds_tightest_then_and) {
    static const struct match_case cases[] = {
        { "a b", "a", false },         { "a AND b", "b a", true },    { "a OR b c", "a", true },
        { "(a OR b) c", "a", false },  { "NOT a b", "b", true },      { "NOT a b", "c", false },
        { "NOT (a b)", "a", true },    { "not a or b", "a b", true }, { "NOT NOT a", "a", true },
        { "a b OR c d", "c d", true }, { "NOT(a)", "b", true },       { "log in", "log in", true },
    };
    check(cases, COUNT_OF(cases), (struct record){ 0 });
}

#define ACCESS                                                                                                         \
    "10.0.0.1 - bob [19/Dec/2026:08:00:00 +0000] \"GET /a?status=1 HTTP/1.1\" 503 12 \"http://r/\" \"Agent \\\"q\\\" " \
    "1\""

Test(filter, fields_in_the_text) {
    static const struct match_case cases[] = {
        { "user=bob", "user=BOB x=1", true },
        { "user=bob", "superuser=bob", false },
        { "user=bob", "user=bobby", false },
        { "user=bob*", "user=bobby", true },
        { "user=*", "user=", true },
        { "user=*", "x=1", false },
        { "user=\"\"", "user= a", true },
        { "msg=\"a \\\"b\\\"\"", "msg=\"a \\\"b\\\"\"", true },
        { "b=c", "msg=\"a b=c\"", false },
        { "uid=0", "by (uid=0)", true },
        { "b=2", "a=1,b=2,c=3", true },
        { "a=1", "a=1, then", true },
        { "a=\"1,2\"", "a=1,2", true },
        { "k!=v", "k=w", true },
        { "k!=v", "other=w", false },
        { "k=~/^w\\d/", "k=W1", true },
        { "k!~/^w/", "k=x", true },
        { "k not in (a, b)", "k=b", false },
        { "k NOT IN (a, b)", "k=c", true },
        { "k not in (a, b)", "j=c", false },
        { "k not inn", "k", true },
        { "k in (a, \"b c\")", "k=\"b c\"", true },
        { "k IN (a,b)", "k=c", false },
        { "k > 5", "k=10", true },
        { "k>5", "k=5", false },
        { "k<=1.5", "k=1.50", true },
        { "k<0", "k=-1e3", true },
        { "k>5", "k=12ms", false },
        { "k>9007199254740992", "k=9007199254740993", true },
        { "http.status>=500", "{\"http\": {\"status\": 502}}", true },
        { "a.b=1", "{\"a.b\":1}", true },
        { "b=1", "{\"a\":{\"b\":1}}", false },
        { "tags=y", "{\"tags\":[\"x\",\"y\"]}", true },
        { "ok=true", "{\"OK\":true}", true },
        { "m=\"<é\"", "{\"\\u006d\":\"\\u003c\\u00e9\"}", true },
        { "user=bob", "{\"msg\":\"hi user=bob\"}", false },
        { "a=1", "12:00 INFO {\"a\":1}", true },
        { "a=1", "{\"a\":1,\"cut", true },
        { "status=503 method=get path=\"/a?status=1\" remote_host=10.0.0.1", ACCESS, true },
        { "body_bytes<13 referer=http://r/", ACCESS, true },
        { "user_agent=agent*", ACCESS, true },
        { "status=1", ACCESS, false },
        { "message=~/^abc$/", "abc", true },
        { "path=/api/", "path=/api/", true },
        { "time=16:22:31", "time=16:22:31", true },
        { "\"level\"=30", "{\"level\":30}", true },
    };
    check(cases, COUNT_OF(cases), (struct record){ 0 });
}

Test(filter, attributes_come_before_the_text) {
    SCOPED_BUFFER struct buffer attrs = { 0 };
    attrs_append_string(&attrs, SPAN("env"), SPAN("Prod"));
    attrs_append_string(&attrs, SPAN("ip"), SPAN("a"));
    attrs_append_string(&attrs, SPAN("ip"), SPAN("b"));
    attrs_append(&attrs, (struct attr){ SPAN("service.name"), SPAN("cart"), ATTR_STRING, ATTR_RESOURCE });
    attrs_append(&attrs, (struct attr){ SPAN("map"), SPAN("{\"k\":[1,2]}"), ATTR_JSON, ATTR_RECORD });
    attrs_append(&attrs, (struct attr){ SPAN("flags"), SPAN("1"), ATTR_INTEGER, ATTR_ENVELOPE });
    static const struct match_case cases[] = {
        { "ENV=prod", "env=dev", true }, { "env=dev", "env=dev", false }, { "ip=b", "", true },
        { "ip!=b", "", false },          { "app=cart", "", true },        { "map.k>1", "", true },
        { "flags=*", "", false },        { "prod", "", false },
    };
    check(cases, COUNT_OF(cases), (struct record){ .source_attrs = buffer_span(&attrs) });
}

Test(filter, arrays_hidden_fields_and_any_field) {
    SCOPED_BUFFER struct buffer attrs = { 0 };
    attrs_append_string(&attrs, SPAN("file"), SPAN("/var/log/app.log"));
    attrs_append_string(&attrs, SPAN("host"), SPAN("web-03"));
    attrs_append(&attrs,
                 (struct attr){ SPAN("items"), SPAN("[{\"sku\":\"k1\"},{\"sku\":\"k2\"}]"), ATTR_JSON, ATTR_RECORD });
    attrs_append(&attrs, (struct attr){ SPAN("observed"), SPAN("77"), ATTR_INTEGER, ATTR_ENVELOPE });
    static const struct match_case cases[] = {
        { "e.code=b", "{\"e\":[{\"code\":\"a\"},7,{\"code\":\"b\"}]}", true },
        { "e.code!=b", "{\"e\":[{\"code\":\"a\"},{\"code\":\"b\"}]}", false },
        { "a.b.c>2", "{\"a\":[{\"b\":[[{\"c\":[1,3]}]]}]}", true },
        { "e.code=*", "{\"e\":[\"code\",{\"x\":{\"code\":1}}]}", false },
        { "items.sku=k2", "", true },
        { "file=x", "file=x", false },
        { "message.file=x", "file=x", true },
        { "MESSAGE.File=x", "{\"file\":\"x\"}", true },
        { "message.file=*", "nothing", false },
        { "message.status=503", ACCESS, true },
        { "message.a=1", "{\"a\":2,\"message\":{\"a\":1}}", true },
        { "message.message=*", "text", false },
        { "*=WEB-03", "", true },
        { "*=web", "", false },
        { "*=web-*", "", true },
        { "*=k2", "", true },
        { "*=sku", "", false },
        { "*=77", "", false },
        { "*=\"disk full\"", "the disk full error", true },
        { "*=é", "{\"a\":[{\"b\":\"\\u00e9\"}]}", true },
        { "*=\"\"", "text", false },
        { "*=\"\"", "a= b", true },
        { "*!=web-03", "", false },
        { "*!=db", "no db here", false },
        { "*!=db", "", true },
        { "* in (db, web-03)", "", true },
        { "*=~/^k2$/", "", true },
        { "*>500", ACCESS, true },
        { "*>1s", "a=1ms b=2s", true },
        { "\"*\"=web-03", "", false },
        { "err=*", "{\"err\":null}", true },
        { "err!=null", "{\"err\":null}", false },
        { "err!=null", "{\"err\":\"boom\"}", true },
        { "err!=null", "{}", false },
    };
    check(cases, COUNT_OF(cases), (struct record){ .attrs = buffer_span(&attrs) });
}

Test(filter, networks) {
    static const struct match_case cases[] = {
        { "a=10.0.0.0/16", "a=10.0.255.7", true },
        { "a=10.0.0.0/16", "a=10.1.0.0", false },
        { "a=172.16.0.0/12", "a=172.31.0.1:443", true },
        { "a=172.16.0.0/12", "a=172.32.0.1:443", false },
        { "a=10.0.0.0/8", "a=::ffff:10.0.0.1", true },
        { "a=10.0.0.0/8", "a=/10.0.0.1:80", true },
        { "a=10.0.0.0/8", "a=10.0.0.1.example.org", false },
        { "a=10.0.0.0/8", "a=10.0.0.256", false },
        { "a=10.0.0.0/8", "a=10.0.0.0/8", true },
        { "a=\"10.0.0.0/8\"", "a=10.0.0.1", true },
        { "a=10.0.3.7/16", "a=10.0.0.1", true },
        { "a=\"10.0.3.7/22\"", "a=10.0.3.8", false },
        { "a=10.0.3.7/443", "a=10.0.3.7/443", true },
        { "a=10.0.3.7/32", "a=10.0.3.7", true },
        { "a=0.0.0.0/0", "a=8.8.8.8", true },
        { "a=0.0.0.0/0", "a=::1", false },
        { "a=::/0", "a=8.8.8.8", false },
        { "a in (x, 2001:db8::/32)", "a=2001:0DB8:1::5", true },
        { "a in (x, 2001:db8::/32)", "a=x", true },
        { "a=2001:db8::/33", "a=2001:db8:8000::5", false },
        { "a=fe80::/10", "a=[fe80::1%eth0]:80", true },
        { "a not in (10.0.0.0/8, ::1/128)", "a=::1", false },
        { "a!=10.0.0.0/8", "a=11.0.0.1", true },
        { "*=10.0.0.0/8", "refused from 10.2.3.4.", true },
        { "*=10.0.0.0/8", "client:10.2.3.4:80: reset", true },
        { "*=10.0.0.0/8", "from 110.2.3.4", false },
        { "*=2001:db8::/32", "to [2001:db8::1]:53", true },
    };
    check(cases, COUNT_OF(cases), (struct record){ 0 });
}

Test(filter, durations_and_sizes) {
    static const struct match_case cases[] = {
        { "t>500ms", "t=1.2s", true },
        { "t>500ms", "t=0.5s", false },
        { "t>=500ms", "t=0.5s", true },
        { "t>89s", "t=1m30s", true },
        { "t<1ms", "t=999.5µs", true },
        { "t>1us", "t=1.5μs", true },
        { "t<0s", "t=-2ms", true },
        { "t>1m", "t=\"2 minutes\"", true },
        { "t>1m", "t=2M", false },
        { "t>1s", "t=5MB", false },
        { "t>1s", "t=5things", false },
        { "t>500ms", "t=700", false },
        { "t<500ms", "t=700", false },
        { "t<500ms", "t=0", true },
        { "took_ms>0.5s", "took_ms=700", true },
        { "took_ms>1s", "took_ms=700", false },
        { "t.seconds>1m", "{\"t\":{\"seconds\":61}}", true },
        { "t_min>1s", "t_min=5", false },
        { "n>=1MB", "n=1000kB", true },
        { "n>=1MB", "n=1000000", true },
        { "n>=1MiB", "n=1MB", false },
        { "n>=1G", "n=1024Mi", true },
        { "n>1kb", "n=\"1001 bytes\"", true },
        { "n>1kB", "n=5h", false },
        { "size_kb>1MB", "size_kb=1001", true },
        { "took_ms>1kB", "took_ms=2000", false },
    };
    check(cases, COUNT_OF(cases), (struct record){ 0 });
}

Test(filter, a_date_is_a_whole_day_and_a_time_a_whole_minute) {
    static const struct match_case cases[] = {
        { "time=2026-12-19", "", true },
        { "time=2026-12-18", "", false },
        { "time=2026-12-18-09:00", "", true },
        { "time<=2026-12-19", "", true },
        { "time<2026-12-19", "", false },
        { "time>2026-12-19", "", true },
        { "time=2026-12-19T08:00Z", "", true },
        { "time=2026-12-19 08:00", "", true },
        { "time=2026-12-19T09:00+01:00", "", true },
        { "time=2026-12-19T07:59Z", "", false },
        { "time<=2026-12-19T08:00Z", "", true },
        { "time<=2026-12-19T08:00:00Z", "", false },
        { "time!=2026-12-19", "", false },
        { "time!=2026-12-20", "", true },
        { "source_time!=2026-12-20", "", false },
        { "time in (2026-12-01, 2026-12-19)", "", true },
        { "time not in (2026-12-01, 2026-12-19)", "", false },
        { "time<=2261-12-31", "", true },
        { "due<=2026-01-01", "due=2026-01-01T23:00:00Z", true },
        { "due<=2026-01-01", "due=2026-01-02", false },
    };
    check(cases, COUNT_OF(cases), (struct record){ .source_time = TIME_UNKNOWN, .ingest_time = 1797667230 * SECOND });
}

Test(filter, levels_and_times) {
    static const struct match_case known[] = {
        { "level=warn", "", true },
        { "level=WARNING", "", true },
        { "level>=warn", "", true },
        { "level>warn", "", false },
        { "level<error", "", true },
        { "level<=info", "", false },
        { "level!=error", "", true },
        { "level in (error, warn)", "", true },
        { "level not in (error, warn)", "", false },
        { "level not in (trace, info)", "", true },
        { "level=*", "", true },
        { "level=w*", "", true },
        { "level=~/^e/", "", false },
        { "time>=2026-12-19T08:00Z", "", true },
        { "time>2026-12-19T08:00Z", "", false },
        { "time<2026-12-19T09:01+01:00", "", true },
        { "time=2026-12-19T08:00:00Z", "", true },
    };
    check(known, COUNT_OF(known), (struct record){ .level = LEVEL_WARN, .source_time = 1797667200 * SECOND });
    static const struct match_case unknown[] = {
        { "level!=error", "", false },
        { "level<info", "", false },
        { "NOT level=*", "", true },
        { "time>=2026-12-19", "", true },
        { "source_time>=2000-01-01", "", false },
    };
    check(unknown, COUNT_OF(unknown),
          (struct record){ .source_time = TIME_UNKNOWN, .ingest_time = 1797667200 * SECOND });
}

Test(filter, faults_get_a_caret_and_a_mend) {
    const char *const cases[][2] = {
        { "a AND (b", "never closed; add a ), or quote the text that holds it\n  a AND (b\n        ^" },
        { "a \"b", "quote is never closed" },
        { "a)", "closes nothing" },
        { "a OR", "expected a word" },
        { "k=", "expected a value" },
        { "é level=eror", "levels are trace, debug, info, warn and error; for a field of that name write \"level\"\n  "
                          "é level=eror\n          ^" },
        { "k>many", "expected a number" },
        { "k>5parsecs", "such as 500ms or 1MB" },
        { "k=10.0.0.0/33", "prefix is at most /32" },
        { "time>soon", "expected a time" },
        { "/a(/", "bad regular expression" },
        { "k=~/a", "does not end" },
        { "=5", "field's name" },
        { "a && b", "write AND" },
        { "k in (a b)", "expected a comma" },
        { "a | b", "no pipes" },
        { repeated("(", 5000), "nested more than" },
        { repeated("a ", 40000), "the most is 65536" },
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        SCOPED(filter_free) struct filter filter = { 0 };
        struct error error;
        cr_assert_lt(filter_compile(span_of(cases[i][0]), NULL, NULL, &filter, &error), 0, "%s", cases[i][0]);
        assert_contains(error.text, cases[i][1]);
    }
}

/* Each of these would take hours, and stay within the limit on steps at every starting point. */
Test(filter, a_slow_regex_runs_out_of_time_and_the_next_record_has_its_own) {
    static const char *const slow[] = { "/y*y*[zq]/", "/(*NO_JIT)y*y*[zq]/", "/(?=y*[zq])./", "/(y{1,999})y*\\1[zq]/" };
    struct record hard = { .message = span_of(repeated("y", 500000)) }, easy = { .message = SPAN("yyz") };
    for (size_t i = 0; i < COUNT_OF(slow); i++) {
        SCOPED(filter_free) struct filter filter = { 0 };
        SCOPED(filter_scratch_free) struct filter_scratch scratch = { 0 };
        struct error error;
        cr_assert_eq(filter_compile(span_of(slow[i]), NULL, NULL, &filter, &error), 0, "%s", error.text);
        cr_assert(!filter_matches(filter.root, &hard, &scratch));
        cr_assert(filter_matches(filter.root, &easy, &scratch));
        cr_assert_eq(scratch.regex.gave_up, 1, "%s", slow[i]);
    }
}

Test(filter, the_values_of_one_record_share_the_time_limit) {
    SCOPED(filter_free) struct filter filter = { 0 };
    SCOPED(filter_scratch_free) struct filter_scratch scratch = { 0 };
    struct error error;
    const char *values = repeated(text("\"%s\",", repeated("y", 300)), 20000);
    struct record record = { .message = span_of(text("{\"v\":[%s1]}", values)) };
    cr_assert_eq(filter_compile(SPAN("v=~/y*y*[zq]/"), NULL, NULL, &filter, &error), 0);
    cr_assert(!filter_matches(filter.root, &record, &scratch));
    cr_assert_gt(scratch.regex.gave_up, 0);
}

Test(filter, a_runaway_regex_gives_up_and_is_counted) {
    SCOPED(filter_free) struct filter filter = { 0 };
    SCOPED(filter_scratch_free) struct filter_scratch scratch = { 0 };
    struct error error;
    cr_assert_eq(filter_compile(SPAN("/^(a+)+$/"), NULL, NULL, &filter, &error), 0);
    cr_assert(!filter_matches(filter.root, &(struct record){ .message = span_of(text("%sb", repeated("a", 200))) },
                              &scratch));
    cr_assert_eq(scratch.regex.gave_up, 1);
}

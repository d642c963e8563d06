/* One odd record between two good ones, on every input: all three are stored and acknowledged, and one is counted. */
#include "core/base/file.h"
#include "core/net/protocol/protobuf.h"
#include "tests/support/rig.h"
#include "tests/support/sockets.h"

#define API "api: {listen: " ANY_PORT "}\n"
#define OTLP "inputs: {otel: {type: otlp, http: " ANY_PORT ", grpc: " ANY_PORT "}}\n"
#define AT_NOON "2024-01-15T12:00:00Z" /* 1705320000 */

struct odd_case {
    struct span sent;
    const char *path, *holds; /* what the odd record must have, in its JSON */
};

/* JSON is written here with ' for ". */
static struct span json(const char *quoted) {
    char *copy = text("%s", quoted);
    for (char *quote = copy; (quote = strchr(quote, '\''));)
        *quote = '"';
    return span_of(copy);
}

static struct span joined(struct span a, struct span b) {
    SCOPED_BUFFER struct buffer both = { 0 };
    buffer_append(&both, a);
    buffer_append(&both, b);
    return (struct span){ text_of(buffer_span(&both)), both.size };
}

static struct span field(uint64_t number, struct span inner) {
    SCOPED_BUFFER struct buffer head = { 0 };
    protobuf_put_length(&head, number, inner.size);
    return joined(buffer_span(&head), inner);
}

static void assert_kept(const struct rig *rig, const char *input, const struct odd_case *cases, size_t count) {
    json_t *records = rig_await_json(rig, "", 3 * count);
    for (size_t i = 0; i < count; i++) {
        const char *odd = at(records, text("%zu", 3 * i + 1)),
                   *value = at(records, text("%zu/%s", 3 * i + 1, cases[i].path));
        cr_assert_str_eq(at(records, text("%zu/message", 3 * i)), "before", "case %zu", i);
        cr_assert_str_eq(at(records, text("%zu/message", 3 * i + 2)), "after", "case %zu", i);
        cr_assert(strstr(value, json(cases[i].holds).data) == value, "case %zu: %.900s", i, odd);
    }
    cr_assert_eq(json_array_size(records), 3 * count);
    cr_assert_eq(rig_counter(rig, text("inputs/%s/repaired", input)), (long long)count);
    cr_assert_eq(rig_counter(rig, text("inputs/%s/rejected", input)), 0);
    assert_contains(rig_log(rig), text("input %s: a request from 127.0.0.1 had odd records", input));
}

static const char *nested(const char *open, const char *inner, const char *close, size_t depth) {
    return text("%s%s%s", repeated(open, depth), inner, repeated(close, depth));
}

static struct span with_value(const char *value) {
    return json(text("{'body':{'stringValue':'odd'},'attributes':[{'key':'a','value':%s}]}", value));
}

#define BEFORE "{'body':{'stringValue':'before'}}"
#define AFTER "{'body':{'stringValue':'after'}}"

Test(odd_records, in_otlp_json) {
    const struct odd_case cases[] = {
        { with_value("{'intValue':18446744073709552000}"), "attrs/a", "18446744073709552000" },
        { with_value("{'intValue':'1.5'}"), "attrs/a", "1.5" },
        { with_value("{'doubleValue':NaN}"), "attrs/a", "NaN" },
        { with_value("{'doubleValue':1e999}"), "attrs/a", "1e999" },
        { with_value("{'boolValue':'yes'}"), "attrs/a", "yes" },
        { with_value("{'stringValue':{'b':1}}"), "attrs/a", "{'b':1}" },
        { with_value("{'stringValue':'C:\\Users'}"), "attrs/a", "C:\\Users" },
        { with_value("{'bytesValue':'not base64!'}"), "attrs/a", "not base64!" },
        { with_value("{'arrayValue':{'values':[1,{'intValue':2}]}}"), "attrs/a", "['1',2]" },
        { with_value("{'kvlistValue':{'b':1}}"), "attrs/a", "{'b':1}" },
        { with_value("{'text':'t'}"), "attrs/a", "{'text':'t'}" },
        { with_value("'bare'"), "attrs/a", "bare" },
        { with_value(nested("{'arrayValue':{'values':[", "", "]}}", 33)), "attrs/a", "[[[" },
        { with_value(nested("{'arrayValue':{'values':[", "", "]}}", 500)), "attrs/a", "[[[" },
        { with_value(text("{'arrayValue':{'values':[%s{}]}}", repeated("{},", 70000))), "attrs/a", "{'values':[{}," },
        { json("{'attributes':{'a':1}}"), "attrs/attributes", "{'a':1}" },
        { json("{'attributes':[7,{'key':'a','value':{'intValue':1}}]}"), "attrs/a", "1" },
        { json("{'traceId':'W47/95gDgQPSabYzgT/GDA=='}"), "attrs/trace_id", "5b8efff798038103d269b633813fc60c" },
        { json("{'spanId':'7uGbfsPBsXQ='}"), "attrs/span_id", "eee19b7ec3c1b174" },
        { json("{'traceId':'abcd'}"), "attrs/trace_id", "abcd" },
        { json("{'traceId':'request #7'}"), "attrs/trace_id", "request #7" },
        { json("{'severityNumber':'SEVERITY_NUMBER_WARN'}"), "level", "warn" },
        { json("{'severityNumber':'SEVERITY_NUMBER_DEBUG4'}"), "level", "debug" },
        { json("{'severityNumber':'loud'}"), "attrs/severity_number", "loud" },
        { json("{'flags':-1}"), "attrs/flags", "-1" },
        { json("{'timeUnixNano':1705320000}"), "source_time", AT_NOON },
        { json("{'timeUnixNano':'1705320000000'}"), "source_time", AT_NOON },
        { json("{'observed_time_unix_nano':1705320000000000}"), "source_time", AT_NOON },
        { json("{'timeUnixNano':1705320000.25}"), "source_time", "2024-01-15T12:00:00.25" },
        { json("{'timeUnixNano':'" AT_NOON "'}"), "source_time", AT_NOON },
        { json("{'timeUnixNano':60000000000}"), "source_time", "1970-01-01T00:01:00Z" },
        { json("{'timeUnixNano':{'low':1}}"), "attrs/time_unix_nano", "{'low':1}" },
        { json("{'body':'bare'}"), "message", "bare" },
        { json("{'message':'elsewhere'}"), "message", "{'message':'elsewhere'}" },
        { json("'text'"), "message", "text" },
        { json("null"), "message", "null" },
        /* These close the envelopes around the first record, and open new ones for the last. */
        { json(BEFORE "]},7,{'logRecords':[" AFTER), "message", "7" },
        { json(BEFORE "]},{'logs':[{'body':'old'}]},{'logRecords':[" AFTER), "message", "{'logs':[{'body':'old'}]}" },
        { json(BEFORE "]},{'logRecords':{'body':{'stringValue':'lone'}}},{'logRecords':[" AFTER), "message", "lone" },
        { json(BEFORE "]}]},{'resource':'r','scopeLogs':[{'logRecords':[{}]}]},{'scopeLogs':[{'logRecords':[" AFTER),
          "resource/resource", "r" },
    };
    struct rig *rig = rig_start(OTLP);
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        const char *sent = cases[i].sent.data;
        const char *records = strstr(sent, "before") ? sent : text(BEFORE ",%s," AFTER, sent);
        struct reply reply = http_post(rig_port(rig, "http"), "/v1/logs", JSON_HEADER,
                                       json(text("{'resourceLogs':[{'scopeLogs':[{'logRecords':[%s]}]}]}", records)));
        cr_assert_eq(reply.status, 200, "case %zu: %s", i, reply.body.data);
        assert_contains(at(parse_json(reply.body.data), "partialSuccess/errorMessage"), "but 1 had to be repaired");
    }
    assert_kept(rig, "otel", cases, COUNT_OF(cases));
    rig_stop(rig);
}

/* Returns the reply's message. */
static struct span call_grpc(const struct rig *rig, struct span request) {
    char prefix[5] = "";
    wire_store32(prefix + 1, __builtin_bswap32((uint32_t)request.size));
    write_bytes("call", joined((struct span){ prefix, sizeof prefix }, request));
    assert_contains(must("curl -s -m 20 -D- -o reply --http2-prior-knowledge -H 'content-type: application/grpc' "
                         "--data-binary @call 127.0.0.1:%d/opentelemetry.proto.collector.logs.v1.LogsService/Export",
                         rig_port(rig, "grpc")),
                    "grpc-status: 0");
    return span_skip(read_file("reply"), sizeof prefix);
}

static const char *partial_success(struct span response) {
    bool failed = false;
    struct span message = protobuf_find_bytes(protobuf_find_bytes(response, 1, &failed), 2, &failed);
    cr_assert(!failed);
    return text_of(message);
}

static struct span body(const char *message) {
    return field(5, field(1, span_of(message)));
}

Test(odd_records, in_otlp_protobuf_over_http_and_grpc) {
    struct span deep = field(1, SPAN("x"));
    for (int depth = 0; depth < 1000; depth++)
        deep = field(5, field(1, deep));
    const struct odd_case cases[] = {
        { joined(field(6, joined(field(1, SPAN("a")), field(2, deep))), body("odd")), "attrs/a", "K" },
        { joined(field(5, deep), field(3, SPAN("WARN"))), "level", "warn" },
        { joined(field(1, SPAN("no time")), body("odd")), "message", "odd" },
        { joined(field(6, SPAN("\x0a\x7f")), body("odd")), "attrs/attributes", "MgIKfw==" },
        { joined(body("odd"), SPAN("\x32\x7f")), "attrs/unreadable", "Mn8=" },
        { field(9, SPAN("\xab\xcd")), "attrs/trace_id", "abcd" },
        { SPAN("\x09\x40\x1e\xa5\x65\0\0\0\0"), "source_time", AT_NOON },
        { SPAN("\x09\xff\xff\xff\xff\xff\xff\xff\xff"), "source_time", "null" },
    };
    struct rig *rig = rig_start(OTLP);
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct span records =
            joined(joined(field(2, body("before")), field(2, cases[i].sent)), field(2, body("after")));
        struct span request = field(1, field(2, records));
        struct span response = i % 2 ? call_grpc(rig, request)
                                     : http_post(rig_port(rig, "http"), "/v1/logs", PROTOBUF_HEADER, request).body;
        assert_contains(partial_success(response), i < 2 ? "nested more than 32 deep" : "but 1 had to be repaired");
    }
    assert_kept(rig, "otel", cases, COUNT_OF(cases));
    struct span damaged = field(1, field(2, joined(field(2, body("first")), SPAN("\x12\x7frest"))));
    call_grpc(rig, joined(damaged, field(1, field(2, field(2, body("last"))))));
    cr_assert_str_eq(rig_query(rig, "raw", "first OR /rest/ OR last"), "first\n\x12\x7frest\nlast\n");
    rig_stop(rig);
}

#define LOKI_BEFORE "['1705320000000000000','before']"
#define LOKI_AFTER "['1705320000000000000','after']"

Test(odd_records, in_loki_json) {
    const struct odd_case cases[] = {
        { json("['1705320000','odd']"), "source_time", AT_NOON },
        { json("[1705320000000,'odd']"), "source_time", AT_NOON },
        { json("['1705320000000000','odd']"), "source_time", AT_NOON },
        { json("[1.70532e+18,'odd']"), "source_time", AT_NOON },
        { json("['" AT_NOON "','odd']"), "source_time", AT_NOON },
        { json("['soon','odd']"), "attrs/timestamp", "soon" },
        { json("['0',{'a':1}]"), "message", "{'a':1}" },
        { json("['0','odd',[1]]"), "attrs/metadata", "[1]" },
        { json(text("['0','odd',{'a':%s}]", nested("[", "", "]", 161))), "attrs/a", "[[[" },
        { json("['only a line']"), "message", "['only a line']" },
        { json("null"), "attrs/app", "shop" },
        { json(LOKI_BEFORE "]},'stray',{'values':[" LOKI_AFTER), "message", "stray" },
        { json(LOKI_BEFORE "]},{'stream':7,'values':[['0','odd']]},{'values':[" LOKI_AFTER), "attrs/labels", "7" },
    };
    struct rig *rig = rig_start(API);
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        const char *sent = cases[i].sent.data;
        const char *entries = strstr(sent, "before") ? sent : text(LOKI_BEFORE ",%s," LOKI_AFTER, sent);
        struct span request = json(text("{'streams':[{'stream':{'app':'shop'},'values':[%s]}]}", entries));
        cr_assert_eq(http_post(rig_port(rig, "api:"), "/loki/api/v1/push", JSON_HEADER, request).status, 204,
                     "case %zu", i);
    }
    assert_kept(rig, "push", cases, COUNT_OF(cases));
    struct span old_form =
        json("{'streams':[{'labels':'{form=\\'old\\'}','entries':[{'ts':'" AT_NOON "','line':'a'}]}]}");
    cr_assert_eq(http_post(rig_port(rig, "api:"), "/api/prom/push", JSON_HEADER, old_form).status, 204);
    cr_assert_str_eq(at(rig_await_json(rig, "form=old", 1), "0/source_time"), AT_NOON);
    cr_assert_eq(rig_counter(rig, "inputs/push/repaired"), COUNT_OF(cases));
    rig_stop(rig);
}

/* A snappy block that is one literal of at most 256 bytes. */
static struct span snappy_literal(struct span bytes) {
    SCOPED_BUFFER struct buffer head = { 0 };
    wire_put_varint(&head, bytes.size);
    buffer_append(&head, (struct span){ (char[]){ '\xf0', (char)(bytes.size - 1) }, 2 });
    return joined(buffer_span(&head), bytes);
}

static struct span stream_of(const char *labels, struct span entry) {
    return field(1, joined(field(1, span_of(labels)), field(2, entry)));
}

static struct span entry_at(uint64_t seconds, uint64_t nanoseconds) {
    SCOPED_BUFFER struct buffer time = { 0 };
    protobuf_put_varint(&time, 1, seconds);
    protobuf_put_varint(&time, 2, nanoseconds);
    return joined(field(1, buffer_span(&time)), field(2, SPAN("odd")));
}

Test(odd_records, in_loki_protobuf) {
    const struct odd_case cases[] = {
        { stream_of("{app=shop}", entry_at(1705320000, 0)), "attrs/labels", "{app=shop}" },
        { stream_of("{}", entry_at(1705320000000, 0)), "source_time", AT_NOON },
        { stream_of("{}", entry_at(1705, 320000000)), "source_time", AT_NOON },
        { stream_of("{}", entry_at((uint64_t)-5, 0)), "attrs/timestamp", "-5" },
        { stream_of("{}", joined(field(2, SPAN("odd")), field(3, SPAN("\x0a\x7f")))), "message", "odd" },
        { stream_of("{a=\"b\"}", SPAN("\x12\x7fodd")), "attrs/a", "b" },
        { field(1, SPAN("odd")), "message", "odd" },
    };
    struct rig *rig = rig_start(API);
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct span request = joined(joined(stream_of("{}", field(2, SPAN("before"))), cases[i].sent),
                                     stream_of("{}", field(2, SPAN("after"))));
        cr_assert_eq(
            http_post(rig_port(rig, "api:"), "/loki/api/v1/push", PROTOBUF_HEADER, snappy_literal(request)).status, 204,
            "case %zu", i);
    }
    assert_kept(rig, "push", cases, COUNT_OF(cases));
    rig_stop(rig);
}

Test(odd_records, in_json_lines) {
    const struct odd_case cases[] = {
        { json("{'_msg':'odd','_time':12345}"), "attrs/_time", "12345" },
        { json(nested("{'a':", "1", "}", 161)), "message", "{'a':{'a':" },
    };
    struct rig *rig = rig_start(API);
    int port = rig_port(rig, "api:");
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        cr_assert_eq(http_post(port, "/insert/jsonline", "",
                               json(text("{'_msg':'before'}\n%s\n{'_msg':'after'}", cases[i].sent.data)))
                         .status,
                     200);
    assert_kept(rig, "push", cases, COUNT_OF(cases));
    assert_contains(http_post(port, "/insert/jsonline", "", cases[1].sent).body.data, "nested too deep: more than 160");
    assert_contains(http_post(port, "/loki/api/v1/push", JSON_HEADER, cases[1].sent).body.data,
                    "nested too deep: more than 160");
    rig_stop(rig);
}

#define FORWARD_TIME "\xce\x65\xa5\x1e\x40"
#define FORWARD_BEFORE             \
    FORWARD_TIME "\x81\xa3log\xa6" \
                 "before"
#define FORWARD_AFTER              \
    FORWARD_TIME "\x81\xa3log\xa5" \
                 "after"
#define FORWARD_CHUNK \
    "\xa5"            \
    "chunk\xa2id"

enum forward_mode { MESSAGE, FORWARD, PACKED, COMPRESSED };

/* `event` is a time and a record. */
static struct span forward_request(enum forward_mode mode, struct span event) {
    if (mode == MESSAGE)
        return joined(joined(SPAN("\x93\xa1t" FORWARD_BEFORE "\x93\xa1t"), event),
                      SPAN("\x94\xa1t" FORWARD_AFTER "\x81" FORWARD_CHUNK));
    struct span entries = joined(joined(SPAN("\x92" FORWARD_BEFORE), event), SPAN("\x92" FORWARD_AFTER));
    if (mode == FORWARD)
        return joined(joined(SPAN("\x93\xa1t\x93"), entries), SPAN("\x81" FORWARD_CHUNK));
    if (mode == COMPRESSED) {
        write_bytes("entries", entries);
        must("gzip -f entries");
        entries = read_file("entries.gz");
    }
    char head[] = { '\x93', '\xa1', 't', '\xc5', (char)(entries.size >> 8), (char)entries.size };
    return joined(joined((struct span){ head, sizeof head }, entries), mode == PACKED ? SPAN("\x81" FORWARD_CHUNK)
                                                                                      : SPAN("\x82" FORWARD_CHUNK "\xaa"
                                                                                             "compressed\xa4gzip"));
}

Test(odd_records, in_every_mode_of_forward) {
    const struct odd_case events[] = {
        { SPAN(FORWARD_TIME "\xc0"), "source_time", AT_NOON },
        { SPAN(FORWARD_TIME "\xa4text"), "message", "text" },
        { SPAN(FORWARD_TIME "\x92\x01\x02"), "message", "[1,2]" },
        { span_of(text(FORWARD_TIME "\x82\xa1k%s\x01\xa3log\xa3odd", repeated("\x91", 5000))), "message", "odd" },
        { SPAN(FORWARD_TIME "\x82\xa1k\xc1\xa3log\xa3odd"), "message", "odd" },
        { SPAN(FORWARD_TIME "\x81\x91\x01\x02"), "message", "{'kQE=':2}" },
        { SPAN("\xcf\0\0\x01\x8d\x0c\xfe\x2a\0\x80"), "source_time", AT_NOON },
        { SPAN("\xb4" AT_NOON "\x80"), "source_time", AT_NOON },
        { SPAN("\xff\x81\xa3log\xa3odd"), "message", "odd" },
    };
    const struct odd_case entries[] = {
        { SPAN("\xc0"), "message", "null" },
        { SPAN("\x91\x07"), "message", "[7]" },
        { SPAN("\x81\xa3log\xa3odd"), "message", "odd" },
    };
    struct odd_case sent[4 * (COUNT_OF(events) + COUNT_OF(entries))];
    size_t count = 0;
    struct rig *rig = rig_start("inputs: {fluent: {type: forward, tcp: " ANY_PORT "}}\n");
    SCOPED_FD int fd = tcp_connect(rig_port(rig, "tcp"));
    for (enum forward_mode mode = MESSAGE; mode <= COMPRESSED; mode++) {
        for (size_t i = 0; i < COUNT_OF(events) + (mode == MESSAGE ? 0 : COUNT_OF(entries)); i++) {
            bool is_event = i < COUNT_OF(events);
            struct span odd = (sent[count++] = is_event ? events[i] : entries[i - COUNT_OF(events)]).sent;
            send_bytes(fd, forward_request(mode, is_event && mode != MESSAGE ? joined(SPAN("\x92"), odd) : odd));
            cr_assert_str_eq(receive_until(fd, "id", 1).data, "\x81\xa3"
                                                              "ack\xa2id");
        }
    }
    send_bytes(fd,
               forward_request(PACKED, (sent[count++] = (struct odd_case){ SPAN("plain"), "message", "plain" }).sent));
    send_bytes(fd, SPAN("\x93\xa1t" FORWARD_BEFORE "\xa5stray\x93\xa1t" FORWARD_AFTER));
    sent[count++] = (struct odd_case){ .path = "message", .holds = "stray" };
    assert_kept(rig, "fluent", sent, count);
    send_text(fd, text("\x93\xa1t" FORWARD_TIME "\x81%s\xa4leaf", repeated("\xa1k\x81", 40)));
    send_text(fd, "\xa4"
                  "deep");
    rig_await(rig, text("%sleaf=deep", repeated("k.", 40)), 1);
    rig_stop(rig);
}

Test(odd_records, in_syslog_and_relp) {
    const struct span odd[] = { SPAN("<999>no such priority"), SPAN("<13>1 2026-13-45T99:00:00Z h a - - [cut"),
                                SPAN("<13>\xff\0\xfe"), span_of(text("<13>%s", repeated("x", 5000))) };
    struct rig *rig =
        rig_start("max_record_size: 1KiB\ninputs: {net: {type: syslog, tcp: " ANY_PORT ", relp: " ANY_PORT "}}\n");
    SCOPED_FD int tcp = tcp_connect(rig_port(rig, "tcp")), relp = tcp_connect(rig_port(rig, "relp"));
    for (size_t i = 0; i < COUNT_OF(odd); i++) {
        send_bytes(tcp, joined(joined(span_of(text("<13>good\n%zu ", odd[i].size)), odd[i]), SPAN("<13>good\n")));
        send_bytes(relp, joined(joined(span_of(text("1 syslog 8 <13>good\n2 syslog %zu ", odd[i].size)), odd[i]),
                                SPAN("\n3 syslog 8 <13>good\n")));
        cr_assert_str_eq(receive_until(relp, "OK\n", 3).data, "1 rsp 6 200 OK\n2 rsp 6 200 OK\n3 rsp 6 200 OK\n");
    }
    rig_await(rig, "", 6 * COUNT_OF(odd));
    cr_assert_eq(rig_count(rig, "message=good"), 4 * COUNT_OF(odd));
    cr_assert_eq(rig_counter(rig, "inputs/net/unparsed"), 2);
    cr_assert_eq(rig_counter(rig, "inputs/net/truncated"), 2);
    rig_stop(rig);
}

Test(odd_records, a_request_that_gives_no_record_is_told_so) {
    static const char *const bodies[] = { "{'message':'lost'}", "{'resourceSpans':[{}]}",
                                          "{'resourceLogs':[{'scopeLogs':[]}]}",
                                          "{'resourceLogs':[{'instrumentationLibraryLogs':[{}]}]}" };
    struct rig *rig = rig_start(OTLP);
    int port = rig_port(rig, "http");
    cr_assert_str_eq(http_post(port, "/v1/logs", JSON_HEADER, SPAN("{}")).body.data, "{}");
    cr_assert_str_eq(http_post(port, "/v1/logs", JSON_HEADER, json("{'resourceLogs':[]}")).body.data, "{}");
    cr_assert_eq(call_grpc(rig, SPAN("")).size, 0);
    for (size_t i = 0; i < COUNT_OF(bodies); i++) {
        struct reply reply = http_post(port, "/v1/logs", JSON_HEADER, json(bodies[i]));
        cr_assert_eq(reply.status, 200);
        assert_contains(at(parse_json(reply.body.data), "partialSuccess/errorMessage"), "holds no log record");
    }
    struct span unknown = field(7, SPAN("lost"));
    assert_contains(partial_success(http_post(port, "/v1/logs", PROTOBUF_HEADER, unknown).body), "holds no log record");
    assert_contains(partial_success(call_grpc(rig, unknown)), "holds no log record");
    assert_contains(rig_log(rig),
                    "from 127.0.0.1 was refused: the request is not empty, but holds no log record: the body");
    cr_assert_eq(rig_counter(rig, "inputs/otel/rejected"), COUNT_OF(bodies) + 2);
    cr_assert_eq(rig_count(rig, ""), 0);
    rig_stop(rig);
}

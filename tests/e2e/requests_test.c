/* Requests that are nearly right, requests from browsers, and what is said about those that are refused. */
#include "core/base/file.h"
#include "tests/support/rig.h"
#include "tests/support/sockets.h"

#define API "api: {listen: " ANY_PORT "}\n"
#define LOKI_BODY SPAN("{\"streams\":[{\"values\":[[\"1797667200000000000\",\"hello\"]]}]}")

Test(requests, paths_and_encodings_that_are_nearly_right) {
    struct rig *rig = rig_start(API "inputs:\n" OTLP_INPUT);
    int otlp = rig_port(rig, "http"), api = rig_port(rig, "api:");
    struct span body = otlp_json("hello");
    cr_assert_eq(http_post(otlp, "//v1/logs", JSON_HEADER, body).status, 200);
    cr_assert_eq(http_post(otlp, "/v1//logs/?a=b", JSON_HEADER, body).status, 200);
    cr_assert_eq(http_post(otlp, "/v1/logs/more", JSON_HEADER, body).status, 404);
    cr_assert_eq(http_post(otlp, "/v1", JSON_HEADER, body).status, 404);
    cr_assert_eq(http_post(api, "/v1/logs", JSON_HEADER, body).status, 200);
    cr_assert_eq(http_post(api, "/api/prom/push", JSON_HEADER, LOKI_BODY).status, 204);
    cr_assert_eq(http_post(api, "//loki/api/v1/push", JSON_HEADER "Content-Encoding: none\r\n", LOKI_BODY).status, 204);
    write_bytes("body", body);
    must("python3 -c 'import zlib\nfor name, bits in (\"zlib\", 15), (\"raw\", -15), (\"gzip\", 31):\n"
         "  packer = zlib.compressobj(wbits=bits)\n"
         "  open(name, \"wb\").write(packer.compress(open(\"body\", \"rb\").read()) + packer.flush())'");
    static const char *const encodings[][2] = {
        { "deflate", "zlib" }, { "Deflate", "raw" }, { "x-gzip", "gzip" }, { "none", "body" }
    };
    for (size_t i = 0; i < COUNT_OF(encodings); i++) {
        const char *headers = text(JSON_HEADER "Content-Encoding: %s\r\n", encodings[i][0]);
        cr_assert_eq(http_post(otlp, "/v1/logs", headers, read_file(encodings[i][1])).status, 200, "case %zu", i);
    }
    assert_contains(http_post(otlp, "/v1/logs", JSON_HEADER "Content-Encoding: deflate\r\n", body).body.data,
                    "not valid deflate");
    assert_same_text(rig_query(rig, "raw", ""), repeated("hello\n", 9));
    rig_stop(rig);
}

static const char *from_page(const char *origin, int port, const char *path, const char *options) {
    return must("curl -si -H 'Origin: %s' -H 'Sec-Fetch-Site: cross-site' %s 127.0.0.1:%d%s", origin, options, port,
                path);
}

#define PREFLIGHT                                                                              \
    "-X OPTIONS -H 'Access-Control-Request-Method: POST' -H 'Access-Control-Request-Headers: " \
    "authorization,content-type'"
#define POST "-H 'Authorization: Bearer t' -H 'Content-Type: application/json' --data-binary @body"
#define GUARD "token: t, allowed_origins: [\"https://shop.example\", \"https://*.pages.example\"]"

Test(requests, only_the_allowed_origins_may_send_from_a_browser) {
    static const char *const allowed[] = { "https://shop.example", "https://a.pages.example" };
    static const char *const others[] = { "http://shop.example", "https://shop.example.org", "https://pages.example",
                                          "https://xpages.example", "null" };
    struct rig *rig = rig_start("api: {listen: " ANY_PORT ", " GUARD "}\n"
                                "inputs: {otel: {type: otlp, http: " ANY_PORT ", " GUARD "}}\n");
    const int ports[] = { rig_port(rig, "http"), rig_port(rig, "api:") };
    write_bytes("body", otlp_json("hello"));
    for (size_t p = 0; p < COUNT_OF(ports); p++) {
        for (size_t i = 0; i < COUNT_OF(allowed); i++) {
            const char *permit = text("Access-Control-Allow-Origin: %s\r\n", allowed[i]);
            const char *answer = from_page(allowed[i], ports[p], "/v1/logs", PREFLIGHT);
            assert_contains(answer, "204 No Content");
            assert_contains(answer, permit);
            assert_contains(answer, "Access-Control-Allow-Headers: authorization,content-type\r\n");
            assert_contains(answer = from_page(allowed[i], ports[p], "/v1/logs", POST), "200 OK");
            assert_contains(answer, permit);
            assert_contains(from_page(allowed[i], ports[p], "/v1/logs", "--data-binary @body"), "401 Unauthorized");
        }
        for (size_t i = 0; i < COUNT_OF(others); i++) {
            const char *answer = from_page(others[i], ports[p], "/v1/logs", PREFLIGHT);
            assert_contains(answer, "403 Forbidden");
            cr_assert(!strstr(answer, "Access-Control"), "%s", answer);
        }
    }
    assert_contains(from_page(allowed[0], ports[1], "/api/v1/query", "-H 'Authorization: Bearer t'"), "403 Forbidden");
    assert_contains(rig_log(rig), "the page at http://shop.example is not among the input's allowed_origins");
    cr_assert_eq(rig_count(rig, ""), 4);
    assert_contains(rig_try_reload(rig, "api: {allowed_origins: shop.example}").err, "is not an origin");
    rig_stop(rig);
}

Test(requests, a_refusal_is_logged_with_its_peer_but_not_without_end) {
    struct rig *rig = rig_start(API "inputs:\n  otel: {type: otlp, http: " ANY_PORT ", grpc: " ANY_PORT "}\n"
                                    "  net: {type: syslog, relp: " ANY_PORT "}\n");
    int otlp = rig_port(rig, "http"), api = rig_port(rig, "api:");
    for (int i = 0; i < 20; i++)
        http_post(otlp, "/v1/logs", JSON_HEADER, SPAN("{"));
    http_post(otlp, "/v1/logs", "", SPAN("{}"));
    http_post(otlp, "/v1/traces", JSON_HEADER, SPAN("{}"));
    http_post(rig_port(rig, "grpc"), "/v1/logs", JSON_HEADER, SPAN("{}"));
    http_post(api, "/loki/api/v1/push", JSON_HEADER "Content-Encoding: br\r\n", LOKI_BODY);
    SCOPED_FD int relp = tcp_connect(rig_port(rig, "relp"));
    send_text(relp, "1 log 1 a\n");
    receive_until(relp, "500", 1);
    static const char *const warnings[][2] = {
        { "otel", "the body is not valid JSON" },
        { "otel", "the Content-Type must be" },
        { "otel", "logyard takes only logs, at /v1/logs (POST /v1/traces)" },
        { "otel", "this port is for gRPC" },
        { "push", "the Content-Encoding must be" },
        { "net", "\"log\" is no command" },
    };
    for (size_t i = 0; i < COUNT_OF(warnings); i++) {
        const char *line = text("input %s: a request from 127.0.0.1 was refused: %s", warnings[i][0], warnings[i][1]);
        cr_assert_eq(count_of(rig_log(rig), line), 1, "%s in:\n%s", line, rig_log(rig));
    }
    cr_assert_eq(rig_counter(rig, "inputs/otel/rejected"), 22);
    for (int i = 0; i < 50; i++)
        http_post(api, text("/insert/%d", i), "", SPAN("a"));
    cr_assert_lt(count_of(rig_log(rig), "input push: a request"), 25);
    rig_stop(rig);
}

Test(requests, a_size_limit_is_named_after_the_setting_that_acted) {
    static const char *const cases[][2] = {
        { "memory_limit: 8MiB\nmax_request_size: 128MiB\n", "of memory_limit that one may take, 3 MiB" },
        { "memory_limit: 64MiB\nmax_request_size: 3MiB\n", "max_request_size, 3 MiB" },
    };
    must("head -c 4000000 /dev/zero | gzip >packed");
    write_bytes("call", SPAN("\0\0\x40\0\0"));
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct rig *rig = rig_start(text("%s" API "inputs:\n  otel: {type: otlp, grpc: " ANY_PORT "}\n"
                                         "  fluent: {type: forward, tcp: " ANY_PORT "}\n",
                                         cases[i][0]));
        int api = rig_port(rig, "api:");
        const char *says = cases[i][1];
        assert_contains(http_post(api, "/insert/jsonline", "", span_of(repeated(" ", 4 * MIB))).body.data, says);
        assert_contains(http_post(api, "/insert/jsonline", "Content-Encoding: gzip\r\n", read_file("packed")).body.data,
                        says);
        assert_contains(http_post(api, "/loki/api/v1/push", PROTOBUF_HEADER, SPAN("\xff\xff\xff\x07")).body.data, says);
        assert_contains(
            shell("curl -s -m 20 -D- --http2-prior-knowledge -H 'content-type: application/grpc' --data-binary "
                  "@call 127.0.0.1:%d/opentelemetry.proto.collector.logs.v1.LogsService/Export",
                  rig_port(rig, "grpc"))
                .out,
            says);
        SCOPED_FD int fd = tcp_connect(rig_port(rig, "tcp"));
        send_bytes(fd, SPAN("\x92\xa1t\xc6\x00\x40\x00\x00"));
        receive_until(fd, "never", 1);
        assert_contains(strstr(rig_log(rig), "input fluent: a request"), says);
        cr_assert_eq(count_of(rig_log(rig), i ? "memory_limit that" : "than max_request_size"), 0);
        rig_stop(rig);
    }
}

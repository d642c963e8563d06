/* Floods, hoarding senders and hostile requests, under `memory_limit`. */
#include <signal.h>
#include <sys/resource.h>
#include <sys/socket.h>

#include "core/base/file.h"
#include "core/net/protocol/protobuf.h"
#include "tests/support/rig.h"
#include "tests/support/sockets.h"

static size_t raise_descriptor_limit(void) {
    struct rlimit limit;
    getrlimit(RLIMIT_NOFILE, &limit);
    limit.rlim_cur = limit.rlim_max;
    setrlimit(RLIMIT_NOFILE, &limit);
    return limit.rlim_cur;
}

Test(memory, five_thousand_connections_with_half_sent_frames) {
    if (raise_descriptor_limit() < 8000)
        cr_skip_test("this host allows too few descriptors");
    struct rig *rig = rig_start("memory_limit: 16MiB\ninputs:\n" SYSLOG_INPUT OTLP_INPUT);
    const char *half = repeated("x", 40000),
               *starts[] = { "900000 <14>", "<14>", http_head("/v1/logs", JSON_HEADER, 900000) };
    int ports[] = { rig_port(rig, "tcp"), rig_port(rig, "tcp"), rig_port(rig, "http") };
    static int connections[5000];
    for (size_t i = 0; i < COUNT_OF(connections); i++) {
        connections[i] = tcp_connect(ports[i % 3]);
        send_text(connections[i], starts[i % 3]);
        send(connections[i], half, strlen(half), MSG_NOSIGNAL);
    }
    tcp_send(ports[0], "<14>ordinary\n");
    rig_await(rig, "ordinary", 1);
    cr_assert_eq(http_post(ports[2], "/v1/logs", JSON_HEADER, otlp_json("ordinary")).status, 200);
    rig_await(rig, "truncated=true", 3000);
    rig_assert_memory(rig, 16);
    rig_stop(rig);
    cr_assert_eq(rig_count(rig, "input=net"), 3335);
}

Test(memory, floods_from_every_input_starve_no_quiet_sender) {
    write_file("app.log", repeated("a\n", 3000000));
    struct rig *rig =
        rig_start("memory_limit: 16MiB\ninputs:\n" SYSLOG_INPUT OTLP_INPUT TAIL_INPUT("paths: \"*.log\""));
    pid_t floods[] = { spawn("exec bash -c 'exec timeout 100 yes >/dev/tcp/127.0.0.1/%d 2>&-'", rig_port(rig, "tcp")),
                       spawn("exec bash -c 'exec timeout 100 yes flood of longer lines >/dev/tcp/127.0.0.1/%d 2>&-'",
                             rig_port(rig, "tcp")),
                       spawn("exec bash -c 'exec timeout 100 yes >/dev/udp/127.0.0.1/%d 2>&-'", rig_port(rig, "udp")) };
    rig_await(rig, "flood limit=1", 1);
    tcp_send(rig_port(rig, "tcp"), "quiet\n");
    write_file("other.log", "quiet\n");
    AWAIT(http_post(rig_port(rig, "http"), "/v1/logs", JSON_HEADER, otlp_json("quiet")).status == 200,
          "OTLP is starved");
    rig_await(rig, "quiet", 3);
    rig_assert_memory(rig, 16);
    rig_stop(rig);
    for (size_t i = 0; i < COUNT_OF(floods); i++)
        reap(floods[i], SIGKILL);
}

Test(memory, a_client_that_never_reads_its_answers_is_held_back) {
    struct rig *rig = rig_start("memory_limit: 4MiB\ninputs:\n" OTLP_INPUT);
    SCOPED_FD int fd = tcp_connect(rig_port(rig, "http"));
    struct span requests = span_of(repeated("GET /nothing HTTP/1.1\r\n\r\n", 10000));
    setsockopt(fd, SOL_SOCKET, SO_SNDTIMEO, &(struct timeval){ .tv_sec = 1 }, sizeof(struct timeval));
    size_t rounds = 0;
    while (file_write_all(fd, requests) == 0)
        cr_assert_lt(++rounds, 1000);
    cr_assert_eq(http_post(rig_port(rig, "http"), "/v1/logs", JSON_HEADER, otlp_json("served")).status, 200);
    rig_assert_memory(rig, 4);
    rig_kill(rig);
}

static struct span repeated_field(uint64_t number, struct span inner, size_t times) {
    SCOPED_BUFFER struct buffer outer = { 0 };
    while (times--)
        protobuf_put_bytes(&outer, number, inner);
    return (struct span){ text_of(buffer_span(&outer)), outer.size };
}

Test(memory, requests_that_unpack_to_far_more_are_refused_or_cut) {
    struct rig *rig = rig_start("memory_limit: 16MiB\ninputs:\n" OTLP_INPUT);
    struct span empty_records = repeated_field(2, SPAN(""), 2000000),
                empty_attrs = repeated_field(2, repeated_field(6, SPAN(""), 2000000), 1);
    const struct span scopes[] = { empty_records, empty_attrs };
    for (size_t i = 0; i < COUNT_OF(scopes); i++) {
        struct reply reply = http_post(rig_port(rig, "http"), "/v1/logs", PROTOBUF_HEADER,
                                       repeated_field(1, repeated_field(2, scopes[i], 1), 1));
        cr_assert_eq(reply.status, i ? 200 : 413);
    }
    assert_contains(
        http_post(rig_port(rig, "http"), "/v1/logs", JSON_HEADER, span_of(repeated("[", 5000000))).body.data,
        "nested too deep");
    cr_assert_eq(http_post(rig_port(rig, "http"), "/v1/logs", JSON_HEADER, otlp_json(repeated("x", 5000000))).status,
                 200);
    cr_assert_eq(strlen(rig_query(rig, "raw", "truncated=true /x/")), MIB + 1);
    rig_assert_memory(rig, 16);
    rig_stop(rig);
}

Test(memory, what_a_query_used_is_given_back) {
    write_file("app.log", numbered("request done n=", 1, 300000));
    struct rig *rig = rig_configure("data", "api: {listen: " ANY_PORT "}");
    cr_assert_eq(rig_command(rig, "import app.log").code, 0);
    rig_restart(rig);
    if (rig_is_sanitized(rig))
        cr_skip_test("the sanitizer has a malloc of its own");
    for (int round = 0; round < 2; round++) { /* The agent also tidies up once after its start. */
        cr_assert_eq(rig_fetch(rig, "/api/v1/query?q=|stats+count+by+n|head+1", "-g").status, 200);
        AWAIT(rig_memory_mib(rig, "RssAnon") < 3, "%ld MiB stay resident", rig_memory_mib(rig, "RssAnon"));
    }
    rig_stop(rig);
}

Test(descriptors, running_out_delays_new_connections_and_loses_nothing) {
    struct rig *rig = rig_configure("data", "stores: {main: {rotation: {max_records: 10}}}\ninputs:\n" SYSLOG_INPUT);
    rig->prefix = "prlimit --nofile=100";
    rig_restart(rig);
    int connections[300];
    for (size_t i = 0; i < COUNT_OF(connections); i++)
        send_text(connections[i] = tcp_connect(rig_port(rig, "tcp")), "line\n");
    AWAIT(strstr(rig_log(rig), "ulimit -n"), "it does not say what to do");
    cr_assert_eq(rig_command(rig, "seal").code, 0);
    for (size_t i = 0; i < COUNT_OF(connections); i++)
        fd_close(&connections[i]);
    rig_await(rig, "", COUNT_OF(connections));
    rig_stop(rig);
}

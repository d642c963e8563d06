#include "tests/support/mock.h"

#include <poll.h>
#include <sys/socket.h>

#include "core/base/clock.h"
#include "core/base/file.h"
#include "core/net/address.h"
#include "core/net/protocol/protobuf.h"
#include "core/text/decompress.h"
#include "core/text/json.h"

#define PATIENCE_MILLISECONDS 60000

struct mock mock_listening(void) {
    struct mock mock = mock_new();
    mock_listen(&mock);
    return mock;
}

struct mock mock_new(void) {
    scratch_dir();
    return (struct mock){ .port = free_port(), .listener = -1, .peer = -1 };
}

void mock_listen(struct mock *mock) {
    struct error error;
    mock->listener = address_bind(text("127.0.0.1:%d", mock->port), SOCK_STREAM, &error);
    cr_assert(mock->listener >= 0, "%s", error.text);
}

void mock_close(struct mock *mock) {
    fd_close(&mock->listener);
    fd_close(&mock->peer);
}

int mock_accept(struct mock *mock) {
    cr_assert(poll(&(struct pollfd){ .fd = mock->listener, .events = POLLIN }, 1, PATIENCE_MILLISECONDS) > 0,
              "nobody connects");
    mock->peer = accept4(mock->listener, NULL, NULL, SOCK_CLOEXEC);
    setsockopt(mock->peer, SOL_SOCKET, SO_RCVTIMEO, &(struct timeval){ .tv_sec = 60 }, sizeof(struct timeval));
    return mock->peer;
}

static void append_bodies(struct span message, size_t depth, struct buffer *lines) {
    static const uint64_t path[] = { 1, 2, 2, 5, 1 };
    struct wire_reader reader = { .rest = message };
    for (struct span inner; depth < COUNT_OF(path) && protobuf_next_bytes(&reader, path[depth], &inner);)
        append_bodies(inner, depth + 1, lines);
    if (depth == COUNT_OF(path))
        buffer_format(lines, "%.*s\n", SPAN_FORMAT(message));
}

static const char *messages_of(const struct mock *mock) {
    SCOPED_BUFFER struct buffer lines = { 0 };
    bool is_protobuf = strstr(mock->head, "x-protobuf");
    if (is_protobuf)
        append_bodies(mock->body, 0, &lines);
    for (struct span rest = mock->body; !is_protobuf && rest.size;) {
        struct json_value message = json_member(span_split(&rest, '\n'), SPAN("message"));
        json_unescape(&lines, message.text);
        buffer_append(&lines, message.kind == JSON_IS_STRING ? SPAN("\n") : SPAN(""));
    }
    return text_of(buffer_span(&lines));
}

const char *mock_take(struct mock *mock) {
    struct reply request = { .head = "" };
    while (!*request.head) {
        struct pollfd watched[] = { { .fd = mock->peer, .events = POLLIN },
                                    { .fd = mock->listener, .events = POLLIN } };
        cr_assert(poll(watched, COUNT_OF(watched), PATIENCE_MILLISECONDS) > 0, "no request comes");
        if (!watched[0].revents)
            mock_accept(mock);
        if (!*(request = http_receive(mock->peer)).head)
            fd_close(&mock->peer);
    }
    SCOPED_BUFFER struct buffer plain = { 0 };
    mock->head = request.head;
    mock->body = request.body;
    if (strstr(mock->head, "Content-Encoding: gzip")) {
        cr_assert_eq(decompress_all(COMPRESSION_GZIP, mock->body, SIZE_MAX / 2, &plain), 0);
        mock->body = (struct span){ text_of(buffer_span(&plain)), plain.size };
    }
    return messages_of(mock);
}

void mock_answer(struct mock *mock, int status, const char *headers, struct span body) {
    SCOPED_BUFFER struct buffer answer = { 0 };
    buffer_format(&answer, "HTTP/1.1 %d Mock\r\n%sContent-Length: %zu\r\n\r\n", status, headers, body.size);
    buffer_append(&answer, body);
    file_write_all(mock->peer, buffer_span(&answer)); /* The agent may have given up on it. */
}

const char *mock_serve(struct mock *mock, int status) {
    const char *messages = mock_take(mock);
    mock_answer(mock, status, "", SPAN(""));
    return messages;
}

const char *mock_collect(struct mock *mock, const char *last) {
    SCOPED_BUFFER struct buffer all = { 0 };
    while (!span_ends_with(buffer_span(&all), span_of(text("%s\n", last))))
        buffer_append(&all, span_of(mock_serve(mock, 200)));
    return text_of(buffer_span(&all));
}

const char *mock_accepting(struct mock *mock, const char *messages) {
    mock_answer(mock, 200, "", SPAN(""));
    return messages;
}

const char *mock_rejecting(struct mock *mock, const char *messages) {
    (void)messages;
    mock_answer(mock, 400, "", SPAN("Client sent an HTTP request to an HTTPS server.\n"));
    return "";
}

const char *mock_play(struct mock *mock, mock_server *server, size_t requests) {
    SCOPED_BUFFER struct buffer kept = { 0 };
    while (requests--)
        buffer_append(&kept, span_of(server(mock, mock_take(mock))));
    return text_of(buffer_span(&kept));
}

static bool has_request(struct mock *mock) {
    struct pollfd watched[] = { { .fd = mock->peer, .events = POLLIN }, { .fd = mock->listener, .events = POLLIN } };
    if (poll(watched, COUNT_OF(watched), 20) > 0 && watched[0].revents &&
        recv(mock->peer, &(char){ 0 }, 1, MSG_PEEK) <= 0) {
        fd_close(&mock->peer);
        return false;
    }
    return watched[0].revents || watched[1].revents;
}

static bool play_a_while(struct mock *mock, mock_server *server, const struct rig *rig, long long records,
                         struct buffer *kept) {
    for (int64_t end = clock_steady() + 200 * MILLISECOND; clock_steady() < end && has_request(mock);)
        buffer_append(kept, span_of(server(mock, mock_take(mock))));
    return rig_counter(rig, "outputs/out/sent") + rig_counter(rig, "outputs/out/refused") >= records;
}

const char *mock_play_until_settled(struct mock *mock, mock_server *server, const struct rig *rig, long long records) {
    SCOPED_BUFFER struct buffer kept = { 0 };
    int64_t end = clock_steady() + PATIENCE_MILLISECONDS * MILLISECOND;
    while (!play_a_while(mock, server, rig, records, &kept))
        cr_assert(clock_steady() < end, "not all records are settled:\n%s", rig_command(rig, "status").out);
    return text_of(buffer_span(&kept));
}

struct rig *mock_start_agent(const struct mock *mock, const char *lines, const char *settings) {
    write_file("first.log", lines);
    must("logyard import --data data first.log");
    return rig_start(text(TAILING "outputs: {out: {start: beginning, " MOCK_URL ", %s}}", mock->port, settings));
}

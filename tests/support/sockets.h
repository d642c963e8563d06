/* Blocking clients for servers on loopback that the test started. */
#pragma once

#include "tests/support/scratch.h"

int tcp_connect(int port);
int udp_connect(int port);
void send_bytes(int fd, struct span bytes);
#define send_text(fd, contents) send_bytes(fd, span_of(contents))
/* Connects, sends and closes. */
void tcp_send(int port, const char *contents);
/* Reads until `needle` has come `times` times or the peer closes, and returns all that came. */
struct span receive_until(int fd, const char *needle, size_t times);
/* A port that was free a moment ago, for a peer that cannot pick its own. */
int free_port(void);
bool is_listening(int port);

struct reply {
    int status;
    const char *head;
    struct span body;
};

/* `headers` are lines that each end in CRLF. */
const char *http_head(const char *path, const char *headers, size_t body_size);
struct reply http_receive(int fd);
struct reply http_post(int port, const char *path, const char *headers, struct span body);

#define JSON_HEADER "Content-Type: application/json\r\n"
#define PROTOBUF_HEADER "Content-Type: application/x-protobuf\r\n"
/* An OTLP request in JSON with a record for each line. */
struct span otlp_json(const char *lines);

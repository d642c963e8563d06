/* A server on loopback that the test works by hand, to give the answers and the silences that real ones rarely do. */
#pragma once

#include "tests/support/rig.h"
#include "tests/support/sockets.h"

struct mock {
    int port, listener, peer;
    const char *head; /* of the last request */
    struct span body;
};

/* It has a port, and refuses connections until mock_listen. */
struct mock mock_new(void);
void mock_listen(struct mock *mock);
/* Both in one. */
struct mock mock_listening(void);
/* Closes the listener and the connection. */
void mock_close(struct mock *mock);
/* Waits for a new connection, and makes it `peer`; the one before is left open. */
int mock_accept(struct mock *mock);

/* Waits for the next HTTP request, on either. Returns its messages as lines, if it is OTLP or JSON lines. */
const char *mock_take(struct mock *mock);
/* `headers` are lines that each end in CRLF. */
void mock_answer(struct mock *mock, int status, const char *headers, struct span body);
/* Takes a request, answers it with just a status, and returns its messages. */
const char *mock_serve(struct mock *mock, int status);
/* Accepts requests up to the one that has the message `last`, and returns the messages of all. */
const char *mock_collect(struct mock *mock, const char *last);

/* Answers the request that was just taken, which has these messages. Returns the ones that the server keeps. */
typedef const char *mock_server(struct mock *mock, const char *messages);

/*
 * Each plays a server and returns the messages that it kept: for so many requests, or until the rig's output "out" has
 * counted so many records as sent or refused.
 */
const char *mock_play(struct mock *mock, mock_server *server, size_t requests);
const char *mock_play_until_settled(struct mock *mock, mock_server *server, const struct rig *rig, long long records);
/* A server that takes everything, and one that answers 400 to everything. */
mock_server mock_accepting, mock_rejecting;
/* Imports the lines, and starts an agent whose output "out" sends all of its store to the mock. */
struct rig *mock_start_agent(const struct mock *mock, const char *lines, const char *settings);

/* An output's settings for quick tests; and those for sending to a mock, which take its port. */
#define HASTY "batch: {max_age: 10ms}, retry: {min_delay: 10ms, max_delay: 50ms}"
#define QUICK_RETRY "retry: {min_delay: 2ms, max_delay: 10ms}"
#define MOCK_URL "url: \"http://127.0.0.1:%d\""
/* The start of a configuration that tails app.log. */
#define TAILING "sync_interval: 10ms\ninputs:\n" TAIL_INPUT("paths: app.log")

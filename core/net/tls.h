/*
 * TLS as a filter on bytes, which knows no socket. A tls_server or tls_client holds certificates and settings, and a
 * tls_session is the state of one connection. Whoever creates one of these frees it. Nothing here takes a lock: servers
 * are used on the event loop, and a session on the thread of its connection. OpenSSL is loaded with the first server or
 * client.
 */
#pragma once

#include "core/base/buffer.h"
#include "core/runtime/options.h"

struct tls_config {
    char *cert, *key, *client_ca;
};

struct tls_client_config {
    bool enabled, verify;
    char *ca, *cert, *key;
};

extern const struct option_spec tls_options[], tls_client_options[];

struct tls_server;
struct tls_client;
struct tls_session;

int tls_config_check(const struct tls_config *config, struct error *error);
/* `*out` is NULL if `config` names no certificate. */
int tls_server_new(const struct tls_config *config, struct tls_server **out, struct error *error);
/*
 * Gives `server` the certificate of `renewed`, and frees `renewed`. Sessions keep the certificate that they began with.
 */
void tls_server_replace(struct tls_server *server, struct tls_server *renewed);
void tls_server_free(struct tls_server *server);

int tls_client_new(const struct tls_client_config *config, struct tls_client **out, struct error *error);
void tls_client_free(struct tls_client *client);

/* `protocol` is what to agree to by ALPN, such as "h2", or NULL. */
struct tls_session *tls_session_new(const struct tls_server *server, const char *protocol);
/*
 * `host` is the name or address that the certificate must be for. Start the handshake by calling tls_decrypt with no
 * bytes.
 */
struct tls_session *tls_session_connect(const struct tls_client *client, const char *host, const char *protocol);
bool tls_session_is_established(const struct tls_session *session);
void tls_session_free(struct tls_session *session);

/* The three functions below append the bytes that must go to the peer to `wire`. */

/*
 * Decrypts all of `received` into `plain`. Returns -ESHUTDOWN once the peer has sent close_notify, and -EPROTO with
 * `error` for a failure.
 */
int tls_decrypt(struct tls_session *session, struct span received, struct buffer *plain, struct buffer *wire,
                struct error *error);
void tls_encrypt(struct tls_session *session, struct span plain, struct buffer *wire);
/* Sends close_notify, which tells the peer that nothing was cut off. */
void tls_say_goodbye(struct tls_session *session, struct buffer *wire);

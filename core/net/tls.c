#include "core/net/tls.h"

#include <openssl/err.h>
#include <openssl/ssl.h>
#include <unistd.h>

#include "core/base/library.h"

#define RECORD_SIZE (16 * KIB)
#define HANDSHAKE_FAILURE_ALERT "\x15\x03\x03\x00\x02\x02\x28"

/* clang-format off */
#define FUNCTIONS(X)                                                                                                 \
    X(BIO_ctrl) X(BIO_new) X(BIO_new_mem_buf) X(BIO_read) X(BIO_s_mem) X(ERR_clear_error) X(ERR_peek_error)          \
    X(ERR_reason_error_string) X(SSL_CTX_check_private_key) X(SSL_CTX_ctrl) X(SSL_CTX_free)                          \
    X(SSL_CTX_load_verify_locations) X(SSL_CTX_new) X(SSL_CTX_set_alpn_select_cb) X(SSL_CTX_set_num_tickets)         \
    X(SSL_CTX_set_default_passwd_cb_userdata) X(SSL_CTX_set_options) X(SSL_CTX_set_verify)                           \
    X(SSL_CTX_use_PrivateKey_file) X(SSL_CTX_use_certificate_chain_file) X(SSL_free) X(SSL_get_error)                \
    X(SSL_get_ex_data) X(SSL_new) X(SSL_read) X(SSL_set0_rbio) X(SSL_set0_wbio) X(SSL_set_accept_state)              \
    X(SSL_set_ex_data) X(SSL_shutdown) X(SSL_write) X(TLS_server_method) X(TLS_client_method)                     \
    X(SSL_CTX_set_default_verify_paths) X(SSL_ctrl) X(SSL_get0_param) X(SSL_get_verify_mode)                         \
    X(SSL_get_verify_result) X(SSL_is_init_finished) X(SSL_set1_host) X(SSL_set_alpn_protos)                         \
    X(SSL_set_connect_state) X(X509_VERIFY_PARAM_set1_ip_asc) X(X509_VERIFY_PARAM_set_flags)                         \
    X(X509_verify_cert_error_string)
/* clang-format on */

static struct { FUNCTIONS(LIBRARY_POINTER) } openssl;

static const char *const names[] = { FUNCTIONS(LIBRARY_NAME) NULL };
static struct library library = { .file = "libssl.so.3", .package = "libssl3", .names = names, .pointers = &openssl };

struct tls_server {
    SSL_CTX *context;
};

struct tls_client {
    SSL_CTX *context;
};

struct tls_session {
    SSL *ssl;
    BIO *outgoing;
    const char *protocol;
};

const struct option_spec tls_options[] = {
    { .key = "cert",
      .type = OPTION_STRING,
      .offset = offsetof(struct tls_config, cert),
      .help = "A PEM file with the certificate, then its chain" },
    { .key = "key",
      .type = OPTION_STRING,
      .offset = offsetof(struct tls_config, key),
      .help = "A PEM file with its key, without a passphrase" },
    { .key = "client_ca",
      .type = OPTION_STRING,
      .offset = offsetof(struct tls_config, client_ca),
      .help = "If given, clients need a certificate from an authority in this PEM file" },
    { 0 },
};

const struct option_spec tls_client_options[] = {
    { .key = OPTION_SWITCH,
      .type = OPTION_BOOL,
      .offset = offsetof(struct tls_client_config, enabled),
      .help = "Whether to use TLS, where no URL says so" },
    { .key = "ca",
      .type = OPTION_STRING,
      .offset = offsetof(struct tls_client_config, ca),
      .help = "A PEM file with the authorities to trust, in place of the system's" },
    { .key = "cert",
      .type = OPTION_STRING,
      .offset = offsetof(struct tls_client_config, cert),
      .help = "A PEM file with a client certificate, then its chain" },
    { .key = "key",
      .type = OPTION_STRING,
      .offset = offsetof(struct tls_client_config, key),
      .help = "A PEM file with its key, without a passphrase" },
    { .key = "verify",
      .type = OPTION_BOOL,
      .offset = offsetof(struct tls_client_config, verify),
      .fallback = "true",
      .help = "Whether to check the server's certificate and name" },
    { 0 },
};

int tls_config_check(const struct tls_config *config, struct error *error) {
    if ((config->cert || config->key || config->client_ca) && !(config->cert && config->key))
        return error_set(error, -EINVAL, "tls needs both files: tls: {cert: server.pem, key: server.key}");
    return 0;
}

static const char *last_reason(void) {
    const char *reason = openssl.ERR_reason_error_string(openssl.ERR_peek_error());
    return reason ? reason : "no reason given";
}

static int blame_file(const char *key, const char *path, struct error *error) {
    if (access(path, R_OK) < 0)
        return error_set(error, -EIO, "tls.%s: cannot read %s: %s", key, path, strerror(errno));
    return error_set(error, -EBADMSG, "tls.%s: cannot use %s: %s; it must hold %s, in PEM form", key, path,
                     last_reason(),
                     strcmp(key, "key") != 0 ? "a certificate" : "the certificate's key, without a passphrase");
}

static int choose_protocol(SSL *ssl, const unsigned char **out, unsigned char *out_size, const unsigned char *offers,
                           unsigned size, void *unused) {
    const struct tls_session *session = openssl.SSL_get_ex_data(ssl, 0);
    (void)unused;
    for (struct span rest = { (const char *)offers, size }; session->protocol && rest.size;) {
        struct span offer = span_first(span_skip(rest, 1), (unsigned char)rest.data[0]);
        if (span_equal(offer, span_of(session->protocol))) {
            *out = (const unsigned char *)offer.data;
            *out_size = (unsigned char)offer.size;
            return SSL_TLSEXT_ERR_OK;
        }
        rest = span_skip(rest, offer.size + 1);
    }
    return SSL_TLSEXT_ERR_NOACK;
}

static int load_identity(SSL_CTX *context, const char *cert, const char *key, struct error *error) {
    static char no_passphrase[] = ""; /* Otherwise OpenSSL would ask for one on the terminal. */
    openssl.SSL_CTX_set_default_passwd_cb_userdata(context, no_passphrase);
    if (openssl.SSL_CTX_use_certificate_chain_file(context, cert) != 1)
        return blame_file("cert", cert, error);
    if (openssl.SSL_CTX_use_PrivateKey_file(context, key, SSL_FILETYPE_PEM) != 1 ||
        openssl.SSL_CTX_check_private_key(context) != 1)
        return blame_file("key", key, error);
    return 0;
}

static int load_authorities(SSL_CTX *context, const char *option, const char *path, struct error *error) {
    return openssl.SSL_CTX_load_verify_locations(context, path, NULL) == 1 ? 0 : blame_file(option, path, error);
}

static SSL_CTX *new_context(const SSL_METHOD *method) {
    SSL_CTX *context = memory_checked(openssl.SSL_CTX_new(method));
    openssl.SSL_CTX_ctrl(context, SSL_CTRL_SET_MIN_PROTO_VERSION, TLS1_2_VERSION, NULL);
    openssl.SSL_CTX_ctrl(context, SSL_CTRL_MODE, SSL_MODE_RELEASE_BUFFERS, NULL);
    openssl.SSL_CTX_ctrl(context, SSL_CTRL_SET_SESS_CACHE_MODE, SSL_SESS_CACHE_OFF, NULL);
    openssl.SSL_CTX_set_options(context, SSL_OP_NO_TICKET | SSL_OP_NO_RENEGOTIATION);
    openssl.ERR_clear_error();
    return context;
}

int tls_server_new(const struct tls_config *config, struct tls_server **out, struct error *error) {
    *out = NULL;
    int status = config->cert ? library_load(&library, error) : 0;
    if (status < 0 || !config->cert)
        return status;
    SSL_CTX *context = new_context(openssl.TLS_server_method());
    /* A sender that never reads would reset the connection over an unread ticket, and lose what it had not sent yet. */
    openssl.SSL_CTX_set_num_tickets(context, 0);
    openssl.SSL_CTX_set_alpn_select_cb(context, choose_protocol, NULL);
    if ((status = load_identity(context, config->cert, config->key, error)) == 0 && config->client_ca) {
        openssl.SSL_CTX_set_verify(context, SSL_VERIFY_PEER | SSL_VERIFY_FAIL_IF_NO_PEER_CERT, NULL);
        status = load_authorities(context, "client_ca", config->client_ca, error);
    }
    if (status < 0) {
        openssl.SSL_CTX_free(context);
        return status;
    }
    *out = memory_zeroed(sizeof **out);
    (*out)->context = context;
    return 0;
}

void tls_server_replace(struct tls_server *server, struct tls_server *renewed) {
    SWAP(server->context, renewed->context);
    tls_server_free(renewed);
}

void tls_server_free(struct tls_server *server) {
    if (server)
        openssl.SSL_CTX_free(server->context);
    free(server);
}

int tls_client_new(const struct tls_client_config *config, struct tls_client **out, struct error *error) {
    int status = library_load(&library, error);
    if (status < 0)
        return status;
    SSL_CTX *context = new_context(openssl.TLS_client_method());
    openssl.SSL_CTX_set_verify(context, config->verify ? SSL_VERIFY_PEER : SSL_VERIFY_NONE, NULL);
    if (config->ca)
        status = load_authorities(context, "ca", config->ca, error);
    else
        openssl.SSL_CTX_set_default_verify_paths(context);
    if (status < 0 || (config->cert && (status = load_identity(context, config->cert, config->key, error)) < 0)) {
        openssl.SSL_CTX_free(context);
        return status;
    }
    *out = memory_zeroed(sizeof **out);
    (*out)->context = context;
    return 0;
}

void tls_client_free(struct tls_client *client) {
    if (client)
        openssl.SSL_CTX_free(client->context);
    free(client);
}

static struct tls_session *new_session(SSL_CTX *context, const char *protocol) {
    struct tls_session *session = memory_zeroed(sizeof *session);
    *session = (struct tls_session){ memory_checked(openssl.SSL_new(context)),
                                     memory_checked(openssl.BIO_new(openssl.BIO_s_mem())), protocol };
    openssl.SSL_set0_wbio(session->ssl, session->outgoing);
    openssl.SSL_set_ex_data(session->ssl, 0, session);
    return session;
}

struct tls_session *tls_session_new(const struct tls_server *server, const char *protocol) {
    struct tls_session *session = new_session(server->context, protocol);
    openssl.SSL_set_accept_state(session->ssl);
    return session;
}

struct tls_session *tls_session_connect(const struct tls_client *client, const char *host, const char *protocol) {
    struct tls_session *session = new_session(client->context, protocol);
    X509_VERIFY_PARAM *checks = openssl.SSL_get0_param(session->ssl);
    /* As in curl, `ca` may hold an intermediate or the server's own certificate. */
    openssl.X509_VERIFY_PARAM_set_flags(checks, X509_V_FLAG_PARTIAL_CHAIN);
    if (openssl.X509_VERIFY_PARAM_set1_ip_asc(checks, host) != 1) {
        openssl.SSL_set1_host(session->ssl, host);
        openssl.SSL_ctrl(session->ssl, SSL_CTRL_SET_TLSEXT_HOSTNAME, TLSEXT_NAMETYPE_host_name, (void *)host);
    }
    if (protocol) {
        SCOPED_MEMORY char *offer = memory_format("%c%s", (int)strlen(protocol), protocol);
        openssl.SSL_set_alpn_protos(session->ssl, (const unsigned char *)offer, (unsigned)strlen(offer));
    }
    openssl.SSL_set_connect_state(session->ssl);
    return session;
}

bool tls_session_is_established(const struct tls_session *session) {
    return openssl.SSL_is_init_finished(session->ssl);
}

void tls_session_free(struct tls_session *session) {
    if (session)
        openssl.SSL_free(session->ssl);
    free(session);
}

static void take_outgoing(struct tls_session *session, struct buffer *wire) {
    for (long pending; (pending = openssl.BIO_ctrl(session->outgoing, BIO_CTRL_PENDING, 0, NULL)) > 0;)
        wire->size += (size_t)openssl.BIO_read(session->outgoing, buffer_reserve(wire, (size_t)pending), (int)pending);
}

static void offer(struct tls_session *session, struct span received) {
    BIO *incoming = memory_checked(openssl.BIO_new_mem_buf(received.data, (int)received.size));
    openssl.BIO_ctrl(incoming, BIO_C_SET_BUF_MEM_EOF_RETURN, -1, NULL); /* The buffer's end is no EOF. */
    openssl.SSL_set0_rbio(session->ssl, incoming);
}

static int describe_failure(const struct tls_session *session, struct error *error) {
    long verdict = openssl.SSL_get_verify_result(session->ssl);
    if (verdict == X509_V_OK || openssl.SSL_get_verify_mode(session->ssl) == SSL_VERIFY_NONE)
        return error_set(error, -EPROTO, "%s", last_reason());
    return error_set(error, -EPROTO, "%s: %s", last_reason(), openssl.X509_verify_cert_error_string(verdict));
}

int tls_decrypt(struct tls_session *session, struct span received, struct buffer *plain, struct buffer *wire,
                struct error *error) {
    int got;
    offer(session, received);
    openssl.ERR_clear_error();
    while ((got = openssl.SSL_read(session->ssl, buffer_reserve(plain, RECORD_SIZE), (int)RECORD_SIZE)) > 0)
        plain->size += (size_t)got;
    int reason = openssl.SSL_get_error(session->ssl, got);
    int status = reason == SSL_ERROR_WANT_READ     ? 0
                 : reason == SSL_ERROR_ZERO_RETURN ? -ESHUTDOWN
                                                   : describe_failure(session, error);
    if (status < 0) /* OpenSSL may not have read all of `received`, which is only borrowed. */
        offer(session, SPAN(""));
    size_t before = wire->size;
    take_outgoing(session, wire);
    /* OpenSSL says nothing to a peer that speaks no TLS, and a syslog sender would take silence for success. */
    if (status == -EPROTO && wire->size == before && !tls_session_is_established(session))
        buffer_append(wire, SPAN(HANDSHAKE_FAILURE_ALERT));
    return status;
}

void tls_encrypt(struct tls_session *session, struct span plain, struct buffer *wire) {
    for (; plain.size; plain = span_skip(plain, RECORD_SIZE)) {
        openssl.SSL_write(session->ssl, plain.data, (int)MIN(plain.size, RECORD_SIZE));
        take_outgoing(session, wire);
    }
}

void tls_say_goodbye(struct tls_session *session, struct buffer *wire) {
    openssl.SSL_shutdown(session->ssl);
    take_outgoing(session, wire);
}

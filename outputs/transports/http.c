#include "outputs/transports/http.h"

#define CURL_DISABLE_TYPECHECK
#include <curl/curl.h>

#include "core/base/library.h"
#include "core/net/url.h"
#include "core/text/decompress.h"
#include "outputs/secrets.h"

/* An answer may also be a few times as large as its request, if it speaks of each record. */
#define ANSWER_MAX_SIZE (4 * MIB)
#define UPLOAD_BUFFER_SIZE (256 * KIB)

/* clang-format off */
#define FUNCTIONS(X)                                                                                                 \
    X(curl_easy_cleanup) X(curl_easy_getinfo) X(curl_easy_init) X(curl_easy_setopt) X(curl_easy_strerror)            \
    X(curl_multi_add_handle) X(curl_multi_cleanup) X(curl_multi_info_read) X(curl_multi_init) X(curl_multi_perform)  \
    X(curl_multi_poll) X(curl_multi_remove_handle) X(curl_slist_append) X(curl_slist_free_all) X(curl_global_init)
/* clang-format on */

static struct { FUNCTIONS(LIBRARY_POINTER) } curl;

static const char *const names[] = { FUNCTIONS(LIBRARY_NAME) NULL };
static struct library library = { .file = "libcurl.so.4", .package = "libcurl4", .names = names, .pointers = &curl };

struct request {
    struct output_batch *batch;
    CURL *handle;
    struct curl_slist *headers;
    struct body body;
    struct body_reader upload;
    struct buffer answer;
    char failure[CURL_ERROR_SIZE];
};

struct http_transport {
    struct transport transport;
    struct destination *destination;
    const struct http_dialect *dialect;
    char *url;
    CURLM *multi;
    VECTOR(struct request *) requests;
};

static struct http_transport *http_of(struct transport *transport) {
    return CONTAINER_OF(transport, struct http_transport, transport);
}

static size_t take_answer(char *bytes, size_t one, size_t size, void *context) {
    struct request *request = context;
    size_t limit = ANSWER_MAX_SIZE + 4 * request->batch->size;
    buffer_append(&request->answer, (struct span){ bytes, MIN(one * size, limit - request->answer.size) });
    return one * size;
}

static void add_header(struct request *request, const char *name, const char *value) {
    SCOPED_MEMORY char *line = memory_format("%s: %s", name, value);
    request->headers = memory_checked(curl.curl_slist_append(request->headers, line));
}

static int set_headers(const struct http_transport *http, struct request *request, struct error *error) {
    const struct output_config *config = http->destination->config;
    SCOPED_STRINGS string_list own = { 0 };
    int status = secrets_list_headers(config, &own, error);
    bool has_type = false;
    for (size_t i = 0; i + 1 < own.count; i += 2) {
        add_header(request, own.items[i], own.items[i + 1]);
        has_type |= !strcmp(own.items[i], "content-type");
    }
    if (!has_type)
        add_header(request, "Content-Type", http->dialect->content_type);
    if (config->compression == COMPRESSION_GZIP)
        add_header(request, "Content-Encoding", "gzip");
    add_header(request, "Expect", ""); /* An empty value makes libcurl leave the header out. */
    return status;
}

static void set_route(CURL *handle, const struct output_config *config) {
    long timeout = (long)MAX(config->timeout / MILLISECOND, 1);
    curl.curl_easy_setopt(handle, CURLOPT_TIMEOUT_MS, timeout);
    curl.curl_easy_setopt(handle, CURLOPT_CONNECTTIMEOUT_MS, timeout);
    curl.curl_easy_setopt(handle, CURLOPT_NOSIGNAL, 1L);
    curl.curl_easy_setopt(handle, CURLOPT_QUICK_EXIT, 1L); /* Do not wait for a name lookup that hangs. */
    curl.curl_easy_setopt(handle, CURLOPT_TCP_KEEPALIVE, 1L);
    curl.curl_easy_setopt(handle, CURLOPT_HTTP_VERSION, (long)CURL_HTTP_VERSION_1_1);
    curl.curl_easy_setopt(handle, CURLOPT_SSL_VERIFYPEER, (long)config->tls.verify);
    curl.curl_easy_setopt(handle, CURLOPT_SSL_VERIFYHOST, config->tls.verify ? 2L : 0L);
    curl.curl_easy_setopt(handle, CURLOPT_SSLCERT, config->tls.cert);
    curl.curl_easy_setopt(handle, CURLOPT_SSLKEY, config->tls.key);
    curl.curl_easy_setopt(handle, CURLOPT_KEYPASSWD, "");
    if (config->tls.ca) {
        curl.curl_easy_setopt(handle, CURLOPT_CAINFO, config->tls.ca);
        curl.curl_easy_setopt(handle, CURLOPT_CAPATH, NULL);
    }
    if (config->proxy) {
        curl.curl_easy_setopt(handle, CURLOPT_PROXY, config->proxy);
        curl.curl_easy_setopt(handle, CURLOPT_NOPROXY, "");
    }
}

static size_t give_body(char *to, size_t one, size_t room, void *context) {
    struct request *request = context;
    return body_read(&request->body, &request->upload, to, one * room);
}

/* libcurl rewinds the body when a connection that it reused turns out to be dead. */
static int rewind_body(void *context, curl_off_t offset, int origin) {
    ((struct request *)context)->upload = (struct body_reader){ 0 };
    return offset || origin != SEEK_SET ? CURL_SEEKFUNC_FAIL : CURL_SEEKFUNC_OK;
}

static void set_body(const struct http_transport *http, struct request *request) {
    struct body *body = &request->body;
    if (http->dialect->assemble)
        http->dialect->assemble(http->destination, request->batch, body);
    else
        body_borrow(body, buffer_span(&request->batch->bytes));
    if (http->destination->config->compression == COMPRESSION_GZIP)
        body_compress(body);
    curl.curl_easy_setopt(request->handle, CURLOPT_POST, 1L);
    curl.curl_easy_setopt(request->handle, CURLOPT_POSTFIELDSIZE_LARGE, (curl_off_t)body_size(body));
    curl.curl_easy_setopt(request->handle, CURLOPT_UPLOAD_BUFFERSIZE,
                          (long)MIN(body_size(body) + KIB, UPLOAD_BUFFER_SIZE));
    curl.curl_easy_setopt(request->handle, CURLOPT_READFUNCTION, give_body);
    curl.curl_easy_setopt(request->handle, CURLOPT_READDATA, request);
    curl.curl_easy_setopt(request->handle, CURLOPT_SEEKFUNCTION, rewind_body);
    curl.curl_easy_setopt(request->handle, CURLOPT_SEEKDATA, request);
}

static void free_request(struct http_transport *http, size_t index) {
    struct request *request = http->requests.items[index];
    VECTOR_REMOVE(&http->requests, index, 1);
    curl.curl_multi_remove_handle(http->multi, request->handle);
    curl.curl_easy_cleanup(request->handle);
    curl.curl_slist_free_all(request->headers);
    body_free(&request->body);
    buffer_free(&request->answer);
    free(request);
}

static void send_batch(struct transport *transport, struct output_batch *batch) {
    struct http_transport *http = http_of(transport);
    struct request *request = memory_zeroed(sizeof *request);
    CURL *handle = request->handle = memory_checked(curl.curl_easy_init());
    struct error error;
    request->batch = batch;
    VECTOR_PUSH(&http->requests, request);
    if (set_headers(http, request, &error) < 0) {
        free_request(http, http->requests.count - 1);
        transport_settle(transport, batch, DELIVERY_RETRY, error.text);
        return;
    }
    set_body(http, request);
    set_route(handle, http->destination->config);
    curl.curl_easy_setopt(handle, CURLOPT_URL, http->url);
    curl.curl_easy_setopt(handle, CURLOPT_USERAGENT, "logyard/" LOGYARD_VERSION);
    curl.curl_easy_setopt(handle, CURLOPT_HTTPHEADER, request->headers);
    curl.curl_easy_setopt(handle, CURLOPT_WRITEFUNCTION, take_answer);
    curl.curl_easy_setopt(handle, CURLOPT_WRITEDATA, request);
    curl.curl_easy_setopt(handle, CURLOPT_ERRORBUFFER, request->failure);
    curl.curl_multi_add_handle(http->multi, handle);
}

/* Some proxies answer 500, with a page for people, when they cannot reach the server. */
static bool is_from_proxy(const struct output_config *config, const struct request *request) {
    const char *type = NULL;
    curl.curl_easy_getinfo(request->handle, CURLINFO_CONTENT_TYPE, &type);
    return (config->proxy || getenv("http_proxy") || getenv("all_proxy") || getenv("ALL_PROXY")) && type &&
           strcasestr(type, "text/html");
}

static enum delivery read_failure(const struct http_transport *http, const struct request *request, long status,
                                  struct error *reason) {
    const struct http_dialect *dialect = http->dialect;
    const struct output_config *config = http->destination->config;
    struct span body = buffer_span(&request->answer);
    struct span text = span_first(dialect->read_failure ? dialect->read_failure(body) : body, sizeof reason->text);
    const char *hint = status == 401 || status == 403       ? " (check the credentials)"
                       : status == 404 || status / 100 == 3 ? " (check the url)"
                                                            : "";
    error_format(reason, "HTTP %ld%s: %.*s", status, hint, SPAN_FORMAT(text));
    if (status >= 500 && is_from_proxy(config, request))
        return DELIVERY_RETRY;
    return status == 413 && request->batch->entries.count > 1
               ? DELIVERY_TOO_LARGE
               : output_config_read_status(config, dialect->usual_statuses, status);
}

static enum delivery judge(const struct http_transport *http, struct request *request, CURLcode result,
                           struct error *reason) {
    long status = 0;
    curl_off_t retry_after = 0;
    bool has_begun = request->upload.pieces_done + request->upload.piece_done + request->upload.envelope_done;
    request->batch->was_slow = result == CURLE_OPERATION_TIMEDOUT && has_begun;
    curl.curl_easy_getinfo(request->handle, CURLINFO_RESPONSE_CODE, &status);
    curl.curl_easy_getinfo(request->handle, CURLINFO_RETRY_AFTER, &retry_after);
    /* A server may hang up on a request before all of it has been sent, with an answer or without one. */
    if (result != CURLE_OK && status < 400)
        return error_set(reason, has_begun && !request->batch->was_slow ? DELIVERY_BUSY : DELIVERY_RETRY, "%s",
                         *request->failure ? request->failure : curl.curl_easy_strerror(result));
    struct http_answer answer = { status, buffer_span(&request->answer), DELIVERY_DONE };
    if (status / 100 != 2) {
        request->batch->retry_after = MIN(MAX(retry_after, 0), DAY / SECOND) * SECOND;
        answer.usual = read_failure(http, request, status, reason);
    }
    return http->dialect->read_answer ? http->dialect->read_answer(http->destination, request->batch, &answer, reason)
                                      : answer.usual;
}

/* Returns whether it has settled a batch. */
static bool perform(struct http_transport *http) {
    size_t in_flight = http->requests.count;
    curl.curl_multi_perform(http->multi, &(int){ 0 });
    for (const CURLMsg *message; (message = curl.curl_multi_info_read(http->multi, &(int){ 0 }));) {
        size_t index = 0;
        while (http->requests.items[index]->handle != message->easy_handle)
            index++;
        struct request *request = http->requests.items[index];
        struct error reason = { "" };
        transport_settle(&http->transport, request->batch, judge(http, request, message->data.result, &reason),
                         reason.text);
        free_request(http, index);
    }
    return http->requests.count < in_flight;
}

static void wait_for_answers(struct transport *transport, int64_t deadline) {
    struct http_transport *http = http_of(transport);
    struct waker *waker = http->destination->waker;
    struct curl_waitfd woken = { .fd = waker->fd, .events = CURL_WAIT_POLLIN };
    if (perform(http))
        return;
    curl.curl_multi_poll(http->multi, &woken, 1, waker_timeout(waker, deadline), NULL);
    if (woken.revents)
        waker_clear(waker);
}

static void close_transport(struct transport *transport) {
    struct http_transport *http = http_of(transport);
    while (http->requests.count)
        free_request(http, 0);
    VECTOR_FREE(&http->requests);
    curl.curl_multi_cleanup(http->multi);
    free(http->url);
    free(http);
}

/* libcurl would find a wrong file only when it connects. */
static int try_files(const struct output_config *config, struct error *error) {
    SCOPED_STRINGS string_list headers = { 0 };
    struct tls_client *tls = NULL;
    int status = config->tls.ca || config->tls.cert ? tls_client_new(&config->tls, &tls, error) : 0;
    tls_client_free(tls);
    return status < 0 ? status : secrets_list_headers(config, &headers, error);
}

int http_transport_open(struct destination *destination, const struct http_dialect *dialect, struct span query,
                        struct error *error) {
    const struct output_config *config = destination->config;
    struct url url;
    url_parse(span_of(config->url), &url);
    int status = library_load(&library, error);
    if (status < 0 || (status = try_files(config, error)) < 0)
        return status;
    if (curl.curl_global_init(CURL_GLOBAL_DEFAULT) != CURLE_OK)
        return error_set(error, -ELIBBAD, "libcurl cannot start");
    bool is_added = dialect->is_path_end || url.path.size <= 1;
    struct span path = is_added ? http_path_without(url.path, dialect->usual_path) : url.path;
    struct http_transport *http = memory_zeroed(sizeof *http);
    /* A webhook's path may be its secret. */
    destination->place = memory_format("%.*s://%.*s", SPAN_FORMAT(url.scheme), SPAN_FORMAT(url.authority));
    *http = (struct http_transport){
        { send_batch, wait_for_answers, close_transport, .window = config->in_flight, .bisects = dialect->bisects },
        destination,
        dialect,
        memory_format("%s%.*s%s%s%.*s%s%.*s", destination->place, SPAN_FORMAT(path),
                      is_added ? dialect->usual_path : "", url.query.size || query.size ? "?" : "",
                      SPAN_FORMAT(url.query), url.query.size && query.size ? "&" : "", SPAN_FORMAT(query)),
        .multi = memory_checked(curl.curl_multi_init()),
    };
    destination->transport = &http->transport;
    return 0;
}

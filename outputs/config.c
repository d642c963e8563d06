#include "outputs/config.h"

#include <fcntl.h>
#include <stdio.h>

#include "core/base/file.h"
#include "core/base/hash.h"
#include "core/net/url.h"
#include "outputs/destination.h"
#include "outputs/secrets.h"

static int check_status(const char *text, struct error *error) {
    size_t digits = span_count_digits(span_of(text));
    return digits && digits <= 3 && (!text[digits] || (digits == 1 && !strcmp(text + 1, "xx")))
               ? 0
               : error_set(error, -EINVAL, "\"%s\" is not a status such as 429 or 5xx, nor a gRPC code such as 14",
                           text);
}

static int check_proxy(const char *text, struct error *error) {
    struct url url;
    return url_check_http(text, error) == 0 && url_parse(span_of(text), &url) && url_has_scheme(&url, "http")
               ? 0
               : error_set(error, -EINVAL, "write the proxy like \"http://proxy.example.org:3128\"");
}

static const struct option_spec batch_options[] = {
    { .key = "max_size",
      .type = OPTION_SIZE,
      .offset = offsetof(struct batch_config, max_size),
      .fallback = "1MiB",
      .minimum = "1",
      .maximum = "64MiB",
      .help = "The largest size of a batch, as encoded and before compression; a larger record goes alone" },
    { .key = "max_records",
      .type = OPTION_COUNT,
      .offset = offsetof(struct batch_config, max_records),
      .fallback = "10000",
      .minimum = "1",
      .maximum = "1000000",
      .help = "The most records in a batch" },
    { .key = "max_age",
      .type = OPTION_DURATION,
      .offset = offsetof(struct batch_config, max_age),
      .fallback = "200ms",
      .maximum = "1d",
      .help = "How long a batch waits for more records" },
    { 0 },
};

static const struct option_spec retry_options[] = {
    { .key = "min_delay",
      .type = OPTION_DURATION,
      .offset = offsetof(struct retry_config, min_delay),
      .fallback = "200ms",
      .minimum = "1ms",
      .maximum = "1d",
      .help = "The wait after a first failure; it doubles with each further one" },
    { .key = "max_delay",
      .type = OPTION_DURATION,
      .offset = offsetof(struct retry_config, max_delay),
      .fallback = "5s",
      .minimum = "1ms",
      .maximum = "1d",
      .help = "The longest wait between tries, unless the destination asks for a longer one" },
    { .key = "give_up_after",
      .type = OPTION_DURATION,
      .offset = offsetof(struct retry_config, give_up_after),
      .maximum = "20d",
      .help = "How long a batch may fail before its records count as refused; by default it is retried for ever" },
    { .key = "statuses",
      .type = OPTION_LIST,
      .offset = offsetof(struct retry_config, statuses),
      .check = check_status,
      .help = "The HTTP statuses or gRPC codes to retry, in place of the usual ones" },
    { .key = "bisect",
      .type = OPTION_BOOL,
      .offset = offsetof(struct retry_config, bisect),
      .help = "For OTLP and JSON lines: always halve a rejected batch until only the refused records are left" },
    { 0 },
};

const struct option_spec output_options[] = {
    { .key = "store",
      .type = OPTION_STRING,
      .offset = offsetof(struct output_config, store),
      .help = "The store that the output reads; not needed if there is only one store" },
    { .key = "filter",
      .type = OPTION_STRING,
      .offset = offsetof(struct output_config, filter_text),
      .help = "A filter expression; only the records that match it are sent" },
    { .key = "start",
      .type = OPTION_CHOICE,
      .offset = offsetof(struct output_config, start),
      .fallback = "end",
      .choices = (const char *const[]){ "end", "beginning", NULL },
      .help = "Where in the store a new output starts" },
    { .key = "when_full",
      .type = OPTION_CHOICE,
      .offset = offsetof(struct output_config, when_full),
      .fallback = "drop_oldest",
      .choices = (const char *const[]){ "drop_oldest", "block", NULL },
      .help = "Whether retention deletes unsent records, which count as dropped, or waits until they are sent" },
    { .key = "batch",
      .type = OPTION_SECTION,
      .offset = offsetof(struct output_config, batch),
      .section = batch_options },
    { .key = "retry",
      .type = OPTION_SECTION,
      .offset = offsetof(struct output_config, retry),
      .section = retry_options },
    { .key = "timeout",
      .type = OPTION_DURATION,
      .offset = offsetof(struct output_config, timeout),
      .fallback = "15s",
      .minimum = "1ms",
      .maximum = "1d",
      .help = "The time allowed for resolving and connecting, and for writing a batch and getting its answer" },
    { .key = "stop_timeout",
      .type = OPTION_DURATION,
      .offset = offsetof(struct output_config, stop_timeout),
      .fallback = "4s",
      .maximum = "1d",
      .help = "How long a stopping agent goes on sending" },
    { .key = "record_id",
      .type = OPTION_BOOL,
      .offset = offsetof(struct output_config, record_id),
      .fallback = "true",
      .help = "Whether OTLP, RFC 5424 and Loki records carry their ref" },
    { 0 },
};

const struct option_spec output_tls_options[] = {
    { .key = "tls",
      .type = OPTION_SECTION,
      .offset = offsetof(struct output_config, tls),
      .section = tls_client_options },
    { 0 },
};

const struct option_spec output_proxy_options[] = {
    { .key = "proxy",
      .type = OPTION_STRING,
      .offset = offsetof(struct output_config, proxy),
      .check = check_proxy,
      .help = "The URL of an HTTP proxy, with any user and password" },
    { 0 },
};

const struct option_spec output_login_options[] = {
    { .key = "username",
      .type = OPTION_STRING,
      .offset = offsetof(struct output_config, username),
      .help = "The user name for basic authentication, or for Kafka's SASL" },
    { .key = "password",
      .type = OPTION_STRING,
      .offset = offsetof(struct output_config, password),
      .help = "The password for `username`" },
    { .key = "password_file",
      .type = OPTION_STRING,
      .offset = offsetof(struct output_config, password_file),
      .help = "A file that holds the password for `username`" },
    { 0 },
};

const struct option_spec output_http_options[] = {
    { .key = "url",
      .type = OPTION_STRING,
      .offset = offsetof(struct output_config, url),
      .check = url_check_http,
      .help = "The URL to send the records to" },
    { .key = "token",
      .type = OPTION_STRING,
      .offset = offsetof(struct output_config, token),
      .help = "A bearer token to send with each request" },
    { .key = "token_file",
      .type = OPTION_STRING,
      .offset = offsetof(struct output_config, token_file),
      .help = "A file that holds the bearer token" },
    { .key = "headers",
      .type = OPTION_MAP,
      .offset = offsetof(struct output_config, headers),
      .help = "Further headers to send with each request" },
    { .key = "header_files",
      .type = OPTION_MAP,
      .offset = offsetof(struct output_config, header_files),
      .help = "Further headers, each with the path of a file that holds its value" },
    { .key = "compression",
      .type = OPTION_CHOICE,
      .offset = offsetof(struct output_config, compression),
      .fallback = "none",
      .choices = (const char *const[]){ "none", "gzip", NULL },
      .help = "How the body of each request is compressed" },
    { .key = "in_flight",
      .type = OPTION_COUNT,
      .offset = offsetof(struct output_config, in_flight),
      .fallback = "1",
      .minimum = "1",
      .maximum = "32",
      .help = "The most requests in flight at a time; with more than one, batches may arrive out of order" },
    { 0 },
};

void output_config_init(struct output_config *config, const char *name, const struct output_kind *kind) {
    *config = (struct output_config){ memory_string(span_of(name)), kind, .own = memory_zeroed(kind->config_size) };
    options_set_defaults(output_options, config);
    options_set_defaults(kind->options, config->own);
    for (const struct option_spec *const *table = kind->shared; *table; table++)
        options_set_defaults(*table, config);
}

bool output_config_equal(const struct output_config *a, const struct output_config *b) {
    bool is_equal =
        a->kind == b->kind && options_equal(output_options, a, b) && options_equal(a->kind->options, a->own, b->own);
    for (const struct option_spec *const *table = a->kind->shared; *table; table++)
        is_equal = is_equal && options_equal(*table, a, b);
    return is_equal && !strcmp(a->own_input ? a->own_input : "", b->own_input ? b->own_input : "");
}

bool output_config_sends_refs(const struct output_config *config) {
    return config->record_id && (!config->kind->has_refs || config->kind->has_refs(config));
}

char *output_config_address(const struct output_config *config, bool *is_udp) {
    struct url url;
    *is_udp = false;
    if (config->proxy)
        return NULL;
    if (config->kind->address)
        return memory_string(span_of(config->kind->address(config, is_udp)));
    return config->url && url_parse(span_of(config->url), &url) ? url_address(&url) : NULL;
}

uint64_t output_config_digest_files(const struct output_config *config) {
    return file_digest(config->tls.ca) + file_digest(config->tls.cert) + file_digest(config->tls.key);
}

void output_config_free(struct output_config *config) {
    options_free(output_options, config);
    options_free(config->kind->options, config->own);
    for (const struct option_spec *const *table = config->kind->shared; *table; table++)
        options_free(*table, config);
    filter_free(&config->filter);
    free(config->own_input);
    free(config->own);
    free(config->name);
}

static int check_url(const struct output_config *config, struct error *error) {
    struct url url;
    if (!config->url || !url_parse(span_of(config->url), &url))
        return error_set(error, -EINVAL, "it needs a `url:`");
    if (config->tls.enabled && !url_has_scheme(&url, "https"))
        return error_set(error, -EINVAL, "it has `tls:`, but its url is not encrypted; write https://");
    return 0;
}

int output_config_check(const struct output_config *config, struct error *error) {
    if (!config->tls.cert != !config->tls.key)
        return error_set(error, -EINVAL,
                         "a client certificate needs both files: tls: {cert: client.pem, key: client.key}");
    int status = secrets_check(config, error);
    if (status == 0 && config->kind->shared[0] == output_http_options)
        status = check_url(config, error);
    return status == 0 && config->kind->check ? config->kind->check(config, error) : status;
}

static bool status_matches(struct span pattern, long status) {
    char text[24];
    snprintf(text, sizeof text, "%ld", status);
    return span_equal(pattern, span_of(text)) ||
           (span_ends_with(pattern, SPAN("xx")) && strlen(text) == 3 && pattern.data[0] == text[0]);
}

bool output_config_retries(const struct output_config *config, const char *usual, long status) {
    VECTOR_EACH (pattern, &config->retry.statuses)
        if (status_matches(span_of(*pattern), status))
            return true;
    for (struct span rest = span_of(usual); rest.size && !config->retry.statuses.count;)
        if (status_matches(span_split(&rest, ' '), status))
            return true;
    return false;
}

enum delivery output_config_read_status(const struct output_config *config, const char *usual, long status) {
    if (status < 400)
        return DELIVERY_RETRY;
    if (!output_config_retries(config, usual, status))
        return status == 413 ? DELIVERY_TOO_LARGE : DELIVERY_REJECTED;
    if (status == 401 || status == 403 || status == 404 || status == 405 || status == 407)
        return DELIVERY_RETRY;
    /* No record is ever refused over a status that the operator has listed. */
    return status == 500 && !config->retry.statuses.count ? DELIVERY_FAILED : DELIVERY_BUSY;
}

/*
 * An output's settings. Their options come from several tables: `output_options` applies to every kind, a kind lists
 * the shared tables that also apply to it, and it has a table of its own. The agent's configuration owns the settings.
 * They do not change while an output uses them, so any thread may read them.
 */
#pragma once

#include "core/net/tls.h"
#include "core/record/filter/filter.h"
#include "outputs/output_batch.h"

enum output_start { START_AT_END, START_AT_BEGINNING };
enum when_full { WHEN_FULL_DROP_OLDEST, WHEN_FULL_BLOCK };

struct batch_config {
    uint64_t max_size, max_records;
    int64_t max_age;
};

struct retry_config {
    int64_t min_delay, max_delay, give_up_after;
    string_list statuses;
    bool bisect;
};

struct output_config {
    char *name;
    const struct output_kind *kind;
    void *own; /* the kind's own settings */

    /* output_options */
    char *store, *filter_text;
    int start, when_full;
    struct batch_config batch;
    struct retry_config retry;
    int64_t timeout, stop_timeout;
    bool record_id;
    /* output_tls_options, output_proxy_options, output_login_options */
    struct tls_client_config tls;
    char *proxy, *username, *password, *password_file;
    /* output_http_options */
    char *url, *token, *token_file;
    string_list headers, header_files;
    int compression; /* an enum compression */
    uint64_t in_flight;

    struct filter filter; /* has no root if all records pass */
    char *own_input;      /* the agent's own input that it sends to, or NULL */
};

extern const struct option_spec output_options[], output_tls_options[], output_proxy_options[], output_login_options[],
    output_http_options[];

/* The shared tables of a kind that sends HTTP requests. */
#define OUTPUT_HTTP_TABLES output_http_options, output_login_options, output_tls_options, output_proxy_options

/* Copies `name`, and gives every option its default. */
void output_config_init(struct output_config *config, const char *name, const struct output_kind *kind);
/* Checks what no single option's row can, such as that a certificate comes with its key. */
int output_config_check(const struct output_config *config, struct error *error);
bool output_config_equal(const struct output_config *a, const struct output_config *b);
/* Whether the records that the output sends carry their ref. */
bool output_config_sends_refs(const struct output_config *config);
/*
 * Returns the "host:port" that the output sends to, which the caller frees; NULL if it has no single one, or a proxy.
 */
char *output_config_address(const struct output_config *config, bool *is_udp);
/* Returns a hash of what the output's certificate and key files hold now. */
uint64_t output_config_digest_files(const struct output_config *config);
void output_config_free(struct output_config *config);

/*
 * Whether a reply with this status is a reason to send again. `usual` lists such statuses, like "429 5xx", and applies
 * unless `retry.statuses` is set.
 */
bool output_config_retries(const struct output_config *config, const char *usual, long status);
/* Returns the delivery status that an HTTP status other than 2xx means, for a request or for one item of it. */
enum delivery output_config_read_status(const struct output_config *config, const char *usual, long status);

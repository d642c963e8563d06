#include "agent/config/api.h"

#include "core/net/address.h"

#define AT(member) .offset = offsetof(struct api_config, member)

const struct option_spec api_options[] = {
    { "listen", OPTION_STRING, AT(listen), .listens = LISTENS_TCP, .check = address_check,
      .help = "The address of the HTTP API and the web page" },
    LISTENER_ACCESS_OPTIONS,
    { "read_token", OPTION_STRING, AT(read_token), .check = listener_access_check_token,
      .help = "A second token, which may search and see the status but not push or seal" },
    { "allow_unauthenticated", OPTION_BOOL, AT(allow_unauthenticated), .fallback = "false",
      .help = "Listen on an address other than loopback without a token" },
    { "allowed_hosts", OPTION_LIST, AT(allowed_hosts),
      .help = "More names by which clients or a proxy may call this host" },
    { "max_queries", OPTION_COUNT, AT(max_queries), .fallback = "4", .minimum = "1", .maximum = "64",
      .help = "How many queries run at once; 8 times as many may wait" },
    { "max_tails", OPTION_COUNT, AT(max_tails), .fallback = "8", .minimum = "1", .maximum = "256",
      .help = "How many live tails run at once" },
    { "query_timeout", OPTION_DURATION, AT(query_timeout), .fallback = "30s", .minimum = "1ms", .maximum = "1d",
      .help = "How long a query may take, from its arrival to its last byte" },
    { "query_memory", OPTION_SIZE, AT(query_memory), .fallback = "32MiB", .minimum = "64KiB", .maximum = "4000MiB",
      .help = "The most memory that one pipe of a query may hold" },
    { 0 },
};

int api_config_check(const struct api_config *config, struct error *error) {
    const char *token = config->access.token;
    if (token && config->read_token && !strcmp(token, config->read_token))
        return error_set(error, -EINVAL, "read_token is the same as token, so it could write; give it another value");
    if (config->listen && !address_is_loopback(config->listen) && !token && !config->read_token &&
        !config->allow_unauthenticated)
        return error_set(error, -EINVAL,
                         "%s can be reached from other hosts, and anyone could read the logs; set `token:`, or "
                         "`allow_unauthenticated: true` if the network is trusted",
                         config->listen);
    return tls_config_check(&config->access.tls, error);
}

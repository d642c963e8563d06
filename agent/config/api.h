/* The `api` section of the configuration: its options, and the checks that involve several of them. */
#pragma once

#include "core/net/listener_access.h"

struct api_config {
    struct listener_access_config access;
    char *listen, *read_token;
    bool allow_unauthenticated;
    string_list allowed_hosts;
    uint64_t max_queries, max_tails, query_memory;
    int64_t query_timeout;
};

extern const struct option_spec api_options[];

int api_config_check(const struct api_config *config, struct error *error);

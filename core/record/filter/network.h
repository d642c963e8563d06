/*
 * A network is a range of IPv4 or IPv6 addresses, written as in 10.0.0.0/16. These are plain values, for any thread.
 */
#pragma once

#include <stdint.h>

#include "core/base/span.h"

/* An IPv4 network is held in its IPv4-mapped form, so that ::ffff:10.0.0.1 and 10.0.0.1 are one address. */
struct network {
    uint8_t address[16];
    unsigned prefix; /* how many of the 128 bits are fixed */
};

enum network_form {
    NETWORK_NONE,
    NETWORK_EXACT,
    NETWORK_OF_HOST,    /* the address has bits past the prefix, as in 10.0.3.7/16 */
    NETWORK_BAD_PREFIX, /* as in 10.0.0.0/33; 10.0.3.7/443 is a host and a port, and no network at all */
};

/* `out` is usable after NETWORK_EXACT and NETWORK_OF_HOST. */
enum network_form network_parse(struct span text, struct network *out);
/* Whether `value` is an address in one of the networks. It may have a port, brackets or a zone, as in [fe80::1%2]:80.
 */
bool networks_hold(const struct network *networks, size_t count, struct span value);
/* Whether such an address stands anywhere in `text`. */
bool networks_occur_in(const struct network *networks, size_t count, struct span text);

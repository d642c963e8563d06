#include "core/record/filter/network.h"

#include <arpa/inet.h>

#include "core/base/memory.h"
#include "core/text/number.h"

#define ADDRESS_SIZE 16
#define ADDRESS_BITS 128

static const uint8_t ipv4_mapping[12] = { [10] = 0xff, [11] = 0xff };

static bool is_ipv4(const uint8_t *address) {
    return memcmp(address, ipv4_mapping, sizeof ipv4_mapping) == 0;
}

static bool parse_address(struct span text, uint8_t *out) {
    char copy[INET6_ADDRSTRLEN];
    if (!text.size || text.size >= sizeof copy || span_find(text, 0))
        return false;
    memcpy(copy, text.data, text.size);
    copy[text.size] = 0;
    memcpy(out, ipv4_mapping, sizeof ipv4_mapping);
    return inet_pton(AF_INET, copy, out + sizeof ipv4_mapping) == 1 || inet_pton(AF_INET6, copy, out) == 1;
}

/* The bits of an address's byte that a prefix fixes. */
static unsigned fixed_bits(unsigned prefix, unsigned byte) {
    return prefix <= 8 * byte ? 0 : (0xff00U >> MIN(prefix - 8 * byte, 8U)) & 0xffU;
}

enum network_form network_parse(struct span text, struct network *out) {
    struct span address = span_split(&text, '/');
    uint64_t prefix;
    if (!number_parse_unsigned(text, &prefix) || !parse_address(address, out->address))
        return NETWORK_NONE;
    unsigned bits = span_find(address, ':') ? ADDRESS_BITS : 32;
    if (prefix > bits)
        return out->address[ADDRESS_SIZE - 1] ? NETWORK_NONE : NETWORK_BAD_PREFIX;
    out->prefix = ADDRESS_BITS - bits + (unsigned)prefix;
    for (unsigned i = 0; i < ADDRESS_SIZE; i++)
        if (out->address[i] & ~fixed_bits(out->prefix, i))
            return NETWORK_OF_HOST;
    return NETWORK_EXACT;
}

static bool holds(const struct network *network, const uint8_t *address) {
    for (unsigned i = 0; i < ADDRESS_SIZE; i++)
        if ((address[i] ^ network->address[i]) & fixed_bits(network->prefix, i))
            return false;
    /* ::/0 stands for all of IPv6, and not for IPv4 as well. */
    return !is_ipv4(address) || network->prefix >= 8 * sizeof ipv4_mapping;
}

static struct span without_port(struct span value) {
    size_t end = value.size;
    while (end && ascii_is_digit(value.data[end - 1]))
        end--;
    return end && end < value.size && value.data[end - 1] == ':' ? span_first(value, end - 1) : value;
}

static bool read_address(struct span value, uint8_t *out) {
    span_take(&value, '/'); /* Java prints a socket's address as /10.0.0.1:80. */
    if (parse_address(value, out))
        return true;
    value = without_port(value);
    if (span_ends_with(value, SPAN("]")) && span_take(&value, '['))
        value.size--;
    return parse_address(span_until(value, '%'), out);
}

bool networks_hold(const struct network *networks, size_t count, struct span value) {
    uint8_t address[ADDRESS_SIZE];
    if (!count || !read_address(value, address))
        return false;
    for (size_t i = 0; i < count; i++)
        if (holds(&networks[i], address))
            return true;
    return false;
}

/* Takes a run of words, dots and colons, and the byte after it. The dots that end a sentence are left out. */
static struct span take_run(struct span *text) {
    size_t size = 0;
    for (char c; ascii_is_word(c = span_at(*text, size)) || c == '.' || c == ':';)
        size++;
    struct span run = span_first(*text, size);
    *text = span_skip(*text, size + 1);
    while (span_ends_with(run, SPAN(".")))
        run.size--;
    return run;
}

bool networks_occur_in(const struct network *networks, size_t count, struct span text) {
    while (count && text.size) {
        struct span run = take_run(&text);
        run.size -= span_ends_with(run, SPAN(":")) && !span_ends_with(run, SPAN("::"));
        if (networks_hold(networks, count, run))
            return true;
        /* A label may stand before the address, as in client:10.0.0.1. */
        span_split(&run, ':');
        if (networks_hold(networks, count, run))
            return true;
    }
    return false;
}

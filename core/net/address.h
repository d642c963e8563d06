/*
 * Socket addresses as people write them: "127.0.0.1:514", "[::1]:514", "localhost:514", or ":514" for all of IPv4. The
 * functions keep no state, and the caller owns the sockets that they return.
 */
#pragma once

#include <sys/socket.h>

#include "core/base/error.h"

struct address_text {
    char text[64];
};

/* Checks only the form of an address. It can serve as an option's `check`. */
int address_check(const char *address, struct error *error);
/* Splits an address into its host, without brackets, and its port. Both point into `address`. */
int address_split(const char *address, struct span *host, const char **port, struct error *error);
/* Blocks while a name is looked up. `type` is SOCK_STREAM or SOCK_DGRAM. */
int address_resolve(const char *address, int type, struct sockaddr_storage *out, struct error *error);
/* Returns a bound, non-blocking socket, listening if it is a stream. Port 0 picks a free one. */
int address_bind(const char *address, int type, struct error *error);
/* Binds a unix socket as address_bind does. It replaces a socket file that nothing listens on. */
int address_bind_unix(const char *path, int type, unsigned mode, struct error *error);

/* Returns the host without the port, or "" for a unix socket. An IPv4 peer of an IPv6 socket shows as IPv4. */
struct address_text address_host_text(const struct sockaddr_storage *address);
unsigned address_port(const struct sockaddr_storage *address);
/* Returns the address that a socket is bound to, with the port. */
struct address_text address_of_socket(int fd);
/* Judges by the text alone, so the only name that counts as loopback is localhost. */
bool address_is_loopback(const char *address);

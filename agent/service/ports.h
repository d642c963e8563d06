/*
 * The sockets that a configuration listens on, here called ports. They are bound before any input opens, while the
 * process still has its privileges, or they come from systemd. `struct ports` owns them and listeners work on
 * duplicates, so across a reload the kernel goes on queueing for a socket whose input is closed and opened again.
 *
 * A change has two phases, so that a reload can fail without harm: ports_reserve gets the new set beside the one that
 * is held, and then ports_commit or ports_abandon keeps one of the two. All of this happens on the main thread.
 */
#pragma once

#include "agent/config/settings.h"

struct port {
    char *owner, *address;
    const char *option; /* the configuration's own string, by which the port is asked for */
    enum option_socket kind;
    int fd; /* -1 while the address is taken by a socket that the reload is closing */
    bool made_file;
};

typedef VECTOR(struct port) port_list;

/* Starts zeroed. */
struct ports {
    port_list held, reserved;
    VECTOR(int) inherited;
};

/* Takes over the `count` sockets that systemd has passed, from descriptor 3 on. */
void ports_inherit(struct ports *ports, int count);
/* Reserves every port that `config` names, reusing the sockets that are held. Commit or abandon afterwards. */
int ports_reserve(struct ports *ports, const struct config *config, struct error *error);
/*
 * Makes the reserved ports the held ones, and closes the rest. A new port whose address one of those had taken is bound
 * later, by ports_take, when the old listeners have closed.
 */
void ports_commit(struct ports *ports);
void ports_abandon(struct ports *ports);
/*
 * Returns a duplicate of a held socket, which the caller owns. `option` is the address as the committed configuration
 * holds it, and is compared as a pointer.
 */
int ports_take(struct ports *ports, const char *option, struct error *error);
void ports_close(struct ports *ports);

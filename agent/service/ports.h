/*
 * The sockets that a configuration listens on. They are bound before anything opens, while the process still has its
 * privileges, or they come from systemd. Listeners work on duplicates, so across a reload the kernel goes on queueing
 * for a socket whose input is closed and opened again.
 */
#pragma once

#include "agent/config/settings.h"

struct port {
    char *owner, *address;
    const char *option; /* the configuration's own string, by which the port is asked for */
    enum option_socket kind;
    int fd; /* -1 while a socket that is on its way out is in its way */
    bool made_file;
};

typedef VECTOR(struct port) port_list;

/* Starts zeroed. */
struct ports {
    port_list held, reserved;
    VECTOR(int) inherited;
};

/* Takes over `count` descriptors from 3 on. */
void ports_inherit(struct ports *ports, int count);
/* Gets all that `config` names, keeping those that are held. Then either commit or abandon. */
int ports_reserve(struct ports *ports, const struct config *config, struct error *error);
/* Lets go of the others. One that they were in the way of is bound when it is taken, after their listeners close. */
void ports_commit(struct ports *ports);
void ports_abandon(struct ports *ports);
/* Returns a descriptor that the caller owns. `option` points into the configuration that was committed. */
int ports_take(struct ports *ports, const char *option, struct error *error);
void ports_close(struct ports *ports);

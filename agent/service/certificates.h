/*
 * The listeners' TLS certificates. Like the ports, they are loaded before the process drops its privileges. A reload
 * renews them in place: open connections keep the certificate that they began with, and new connections get the new
 * one. `struct certificates` owns them and listeners borrow them, all on the main thread.
 */
#pragma once

#include "agent/config/settings.h"

struct certificate {
    struct tls_config files;
    struct tls_server *server, *renewed;
    uint64_t digest, next_digest; /* of the public files behind `server` and `renewed` */
};

/* Starts zeroed. */
struct certificates {
    VECTOR(struct certificate) all;
};

/* Reads every certificate that `config` names. Those in use stay in use until certificates_commit. */
int certificates_load(struct certificates *certificates, const struct config *config, struct error *error);
/* Puts the loaded certificates into use. Returns whether any certificate that was already in use has changed. */
bool certificates_commit(struct certificates *certificates);
void certificates_abandon(struct certificates *certificates);
/* Returns NULL if `files` names no certificate. The result lasts until certificates_free. */
const struct tls_server *certificates_find(const struct certificates *certificates, const struct tls_config *files);
void certificates_free(struct certificates *certificates);

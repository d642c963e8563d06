/*
 * The listeners' certificates. Like the ports they are loaded before the process drops its privileges, and a reload
 * renews them in place: connections keep the one that they began with, and new ones get the new one.
 */
#pragma once

#include "agent/config/settings.h"

struct certificate {
    struct tls_config files;
    struct tls_server *server, *renewed;
    uint64_t digest, next_digest; /* of the public files of each */
};

/* Starts zeroed. */
struct certificates {
    VECTOR(struct certificate) all;
};

/* Reads all that `config` names. What was in use stays so until the commit. */
int certificates_load(struct certificates *certificates, const struct config *config, struct error *error);
/* Returns whether one that was in use has changed. */
bool certificates_commit(struct certificates *certificates);
void certificates_abandon(struct certificates *certificates);
/* NULL if `files` names none. It lasts until they are freed. */
const struct tls_server *certificates_find(const struct certificates *certificates, const struct tls_config *files);
void certificates_free(struct certificates *certificates);

#include "agent/service/certificates.h"

#include <unistd.h>

#include "core/base/file.h"
#include "core/base/thread.h"

static struct certificate *find(const struct certificates *certificates, const struct tls_config *files) {
    VECTOR_EACH (certificate, &certificates->all)
        if (options_equal(tls_options, &certificate->files, files))
            return certificate;
    return NULL;
}

static char *copy_path(const char *path) {
    return path ? memory_string(span_of(path)) : NULL;
}

static int load(void *context, const char *owner, const struct option_spec *table, const void *values,
                struct error *error) {
    struct certificates *certificates = context;
    const struct option_spec *spec = options_find(table, SPAN("tls"));
    const struct tls_config *files = spec ? (const void *)((const char *)values + spec->offset) : NULL;
    if (!files || !files->cert)
        return 0;
    if (!find(certificates, files))
        VECTOR_PUSH(&certificates->all, (struct certificate){ .files = { copy_path(files->cert), copy_path(files->key),
                                                                         copy_path(files->client_ca) } });
    struct certificate *certificate = find(certificates, files);
    /*
     * Once the agent has become its `user`, the key may be unreadable. That matters only if the certificate has
     * changed.
     */
    certificate->next_digest = file_digest(files->cert) + file_digest(files->client_ca);
    if (certificate->server && access(files->key, R_OK) < 0 && errno == EACCES)
        return certificate->next_digest == certificate->digest
                   ? 0
                   : error_set(error, -EACCES,
                               "%s: its certificate has changed, but %s could be read only at the start. Restart, or "
                               "let the agent's user read it",
                               owner, files->key);
    int status = certificate->renewed ? 0 : tls_server_new(files, &certificate->renewed, error);
    if (status < 0)
        error_prefix(error, "%s: ", owner);
    return status;
}

int certificates_load(struct certificates *certificates, const struct config *config, struct error *error) {
    return config_each_listener(config, load, certificates, error);
}

bool certificates_commit(struct certificates *certificates) {
    ASSERT(thread_is(THREAD_MAIN));
    bool has_changed = false;
    VECTOR_EACH (certificate, &certificates->all) {
        if (certificate->renewed) {
            has_changed |= certificate->server && certificate->digest != certificate->next_digest;
            certificate->digest = certificate->next_digest;
        }
        if (certificate->server && certificate->renewed)
            tls_server_replace(certificate->server, certificate->renewed);
        else if (certificate->renewed)
            certificate->server = certificate->renewed;
        certificate->renewed = NULL;
    }
    return has_changed;
}

void certificates_abandon(struct certificates *certificates) {
    VECTOR_EACH (certificate, &certificates->all) {
        tls_server_free(certificate->renewed);
        certificate->renewed = NULL;
    }
}

const struct tls_server *certificates_find(const struct certificates *certificates, const struct tls_config *files) {
    const struct certificate *certificate = find(certificates, files);
    return certificate ? certificate->server : NULL;
}

void certificates_free(struct certificates *certificates) {
    certificates_abandon(certificates);
    VECTOR_EACH (certificate, &certificates->all) {
        tls_server_free(certificate->server);
        options_free(tls_options, &certificate->files);
    }
    VECTOR_FREE(&certificates->all);
}

/* What daemon.c, reload.c and greeting.c share. */
#pragma once

#include "agent/api/api.h"
#include "agent/control/server.h"
#include "agent/service/certificates.h"
#include "agent/service/ports.h"
#include "agent/service/systemd.h"
#include "core/base/log.h"

#define DAEMON_SIGNAL_COUNT 3

struct daemon {
    uv_loop_t loop;
    uv_async_t notice;
    uv_timer_t poll; /* wakes the loop while the start or a reload waits */
    uv_timer_t disk_watch;
    struct log_limit disk_log_limit;
    uv_signal_t signals[DAEMON_SIGNAL_COUNT];
    struct systemd systemd;
    const struct config_request *request;
    struct config *config;
    struct ports ports;
    struct certificates certificates;
    struct engine engine;
    struct control_server *control;
    struct api *api;
    size_t awaited_syncs;
    bool is_stopping, wants_reload;
};

/* Each works from the daemon's `config`, whose ports and certificates have been committed. */
int daemon_open_input(struct daemon *daemon, const struct input_config *input, struct error *error);
int daemon_open_api(struct daemon *daemon, struct error *error);

/*
 * Reads the configuration again and applies what has changed, running the loop while it waits. `summary` says what that
 * was. It fails with -EINVAL, and changes nothing, if the configuration or a port or file that it names is of no use.
 */
int daemon_reload(struct daemon *daemon, struct buffer *summary, struct error *error);

/* These log where a part listens, keeps or sends. */
void greet_input(const struct source *source);
void greet_store(const struct daemon *daemon, const struct routed_store *configured);
void greet_output(const struct output *output);
void greet(const struct daemon *daemon);

/*
 * The parts of a running agent, which are what its configuration decides: ports, certificates, inputs, stores, outputs
 * and the API, together with the event loop that they run on.
 *
 * daemon.c owns the struct, and opens and closes the parts when the agent starts and stops. In between, reload.c
 * replaces the parts whose settings have changed. Both open inputs and the API through the functions here. All of this
 * happens on the main thread, which runs the loop.
 */
#pragma once

#include "agent/api/api.h"
#include "agent/config/config.h"
#include "agent/service/certificates.h"
#include "agent/service/ports.h"

struct parts {
    uv_loop_t loop;
    uv_timer_t poll;                      /* wakes the loop while the start or a reload waits */
    const struct config_request *request; /* says where a reload reads the configuration from */
    struct config *config;
    struct ports ports;
    struct certificates certificates;
    struct engine engine; /* has the inputs' sources, the stores and the outputs */
    struct api *api;      /* NULL unless the API is open */
};

/*
 * Opens an input of `parts->config`, or updates it if it has stayed open through a reload. The ports and certificates
 * of that configuration must have been committed.
 */
int parts_open_input(struct parts *parts, const struct input_config *input, struct error *error);
/* Opens the API if `parts->config` has an address for it. Its ports and certificates must have been committed. */
int parts_open_api(struct parts *parts, struct error *error);

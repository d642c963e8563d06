/* The real agent, in the test's scratch directory, on ports that the kernel picks. */
#pragma once

#include <jansson.h>

#include "tests/support/scratch.h"

#define ANY_PORT "\"127.0.0.1:0\""
#define SYSLOG_INPUT "  net: {type: syslog, udp: " ANY_PORT ", tcp: " ANY_PORT "}\n"
#define OTLP_INPUT "  otel: {type: otlp, http: " ANY_PORT "}\n"
#define TAIL_INPUT(more) "  app: {type: tail, " more "}\n"

/* A rig's prefix that preloads a library of a stub/ folder. */
#define WITH_STUB(name)                                                                                               \
    "env ASAN_OPTIONS=$ASAN_OPTIONS:verify_asan_link_order=0:detect_leaks=0 LD_PRELOAD=" BINARY_DIR "/tests/lib" name \
    ".so"

struct rig {
    const char *name;   /* its files are NAME.yaml, NAME.err and the directory NAME */
    const char *prefix; /* a command to run it under, such as prlimit */
    pid_t pid;
};

/* Writes the configuration, without starting anything. */
struct rig *rig_configure(const char *name, const char *config);
/* The same with the name "data", and starts it. */
struct rig *rig_start(const char *config);
/* Starts it and waits until it is ready. */
void rig_restart(struct rig *rig);
/* SIGTERM, after which it must exit 0. */
void rig_stop(struct rig *rig);
void rig_kill(struct rig *rig);
/* Each replaces its configuration and runs `logyard reload`. The second must succeed, and returns what that printed. */
struct outcome rig_try_reload(const struct rig *rig, const char *config);
const char *rig_reload(const struct rig *rig, const char *config);

/* As a full disk would, for files of that size. */
void rig_limit_file_size(const struct rig *rig, uint64_t size);
/* A figure of /proc/PID/status, such as "VmHWM". */
long rig_memory_mib(const struct rig *rig, const char *kind);
/* If so, its memory is the sanitizer's more than its own. */
bool rig_is_sanitized(const struct rig *rig);
/* Its peak is within what the manual promises for this `memory_limit`. */
void rig_assert_memory(const struct rig *rig, long limit_mib);

/* Its stderr, of this start. */
const char *rig_log(const struct rig *rig);
/* The port of the first place that it announced after `what`, such as "udp" or "api:". */
int rig_port(const struct rig *rig, const char *what);

/* Runs `logyard COMMAND` on its data. */
struct outcome rig_command(const struct rig *rig, const char *command);
const char *rig_query(const struct rig *rig, const char *form, const char *query);
size_t rig_count(const struct rig *rig, const char *query);
/* Each waits until there are at least `count` matches. The first returns them raw, the second as an array. */
const char *rig_await(const struct rig *rig, const char *query, size_t count);
json_t *rig_await_json(const struct rig *rig, const char *query, size_t count);
/* A number in `status -o json`, by a path such as "inputs/net/received". */
long long rig_counter(const struct rig *rig, const char *path);
/* Waits until a number in `status` has this value. */
void rig_await_counter(const struct rig *rig, const char *path, long long value);
/* Waits until the output waits for a reason that holds `reason`. */
void rig_await_trouble(const struct rig *rig, const char *output, const char *reason);

struct api_reply {
    int status;
    const char *body;
};

/* Calls its API with curl and these options. */
struct api_reply rig_fetch(const struct rig *rig, const char *path, const char *options);
/* Posts a form with this `query`. The second must succeed, and returns the lines as an array. */
struct api_reply rig_ask(const struct rig *rig, const char *path, const char *query);
json_t *rig_ask_rows(const struct rig *rig, const char *path, const char *query);

/* The value at a path such as "0/attrs/host": a string as it is, others as JSON, "(absent)" if there is none. */
const char *at(const json_t *root, const char *path);
json_t *parse_json(const char *json);

/* Self-signed, for this host: server, client and stranger, each as .pem and .key. */
void make_certificates(void);
/* Debian's rsyslogd in the foreground, with only this configuration; it leaves the host's own logs alone. */
pid_t spawn_rsyslog(const char *config_path);

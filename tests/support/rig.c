#include "tests/support/rig.h"

#include <signal.h>
#include <sys/resource.h>
#include <sys/wait.h>

/* Polls use the suite's own build even if another is under test, as a sanitizer takes ten times as long to start. */
#define POLLER "'" BINARY_DIR "/logyard'"

struct rig *rig_configure(const char *name, const char *config) {
    static struct rig rigs[8];
    size_t i = 0;
    while (rigs[i].name && strcmp(rigs[i].name, name) != 0)
        i++;
    rigs[i] = (struct rig){ .name = text("%s", name), .prefix = "", .pid = rigs[i].pid };
    write_file(text("%s.yaml", name), text("data_dir: %s\n%s", name, config));
    return &rigs[i];
}

struct rig *rig_start(const char *config) {
    struct rig *rig = rig_configure("data", config);
    rig_restart(rig);
    return rig;
}

const char *rig_log(const struct rig *rig) {
    return read_file(text("%s.err", rig->name)).data;
}

static bool is_ready(const struct rig *rig) {
    siginfo_t death = { 0 };
    waitid(P_PID, (id_t)rig->pid, &death, WEXITED | WNOHANG | WNOWAIT);
    cr_assert(!death.si_pid, "the agent exited:\n%s", rig_log(rig));
    return strstr(rig_log(rig), "logyard: ready");
}

void rig_restart(struct rig *rig) {
    write_file(text("%s.err", rig->name), "");
    rig->pid = spawn("exec %s logyard run -c %s.yaml 2>>%s.err", rig->prefix, rig->name, rig->name);
    AWAIT(is_ready(rig), "the agent did not start:\n%s", rig_log(rig));
}

void rig_stop(struct rig *rig) {
    int code = reap(rig->pid, SIGTERM);
    cr_assert_eq(code, 0, "the agent exited %d:\n%s", code, rig_log(rig));
}

void rig_kill(struct rig *rig) {
    int code = reap(rig->pid, SIGKILL);
    cr_assert_eq(code, 128 + SIGKILL, "the agent had exited %d:\n%s", code, rig_log(rig));
}

int rig_port(const struct rig *rig, const char *what) {
    const char *place = strstr(rig_log(rig), text(" %s ", what));
    cr_assert(place, "no %s in:\n%s", what, rig_log(rig));
    place += strlen(what) + 2;
    return (int)strtol((const char *)memrchr(place, ':', strcspn(place, ",\n")) + 1, NULL, 10);
}

struct outcome rig_command(const struct rig *rig, const char *command) {
    return shell("logyard -c %s.yaml %s", rig->name, command);
}

static const char *query_with(const char *program, const struct rig *rig, const char *form, const char *query) {
    setenv("QUERY", query, 1);
    return must("%s query -c %s.yaml -o %s -- \"$QUERY\"", program, rig->name, form);
}

const char *rig_query(const struct rig *rig, const char *form, const char *query) {
    return query_with("logyard", rig, form, query);
}

static size_t count_with(const char *program, const struct rig *rig, const char *query) {
    return strtoul(query_with(program, rig, "text", text("%s | stats count", query)), NULL, 10);
}

size_t rig_count(const struct rig *rig, const char *query) {
    return count_with("logyard", rig, query);
}

static void await_count(const struct rig *rig, const char *query, size_t count) {
    AWAIT(count_with(POLLER, rig, query) >= count, "%zu of %zu records match `%s`; the agent said:\n%s",
          rig_count(rig, query), count, query, rig_log(rig));
}

const char *rig_await(const struct rig *rig, const char *query, size_t count) {
    await_count(rig, query, count);
    return rig_query(rig, "raw", query);
}

json_t *parse_json(const char *json) {
    static json_t *all;
    json_error_t error;
    json_t *value = json_loads(json, JSON_ALLOW_NUL | JSON_REJECT_DUPLICATES, &error);
    cr_assert(value, "%s in: %.1000s", error.text, json);
    all = all ? all : json_array();
    json_array_append_new(all, value);
    return value;
}

static json_t *parse_lines(const char *all) {
    json_t *rows = parse_json("[]");
    for (struct span lines = span_of(all); lines.size;)
        json_array_append(rows, parse_json(text_of(span_split(&lines, '\n'))));
    return rows;
}

json_t *rig_await_json(const struct rig *rig, const char *query, size_t count) {
    await_count(rig, query, count);
    return parse_lines(rig_query(rig, "json", query));
}

struct api_reply rig_fetch(const struct rig *rig, const char *path, const char *options) {
    const char *status =
        must(": > reply && curl -sSg --max-time 60 -o reply -w '%%{http_code}' %s 'http://127.0.0.1:%d%s'", options,
             rig_port(rig, "api:"), path);
    return (struct api_reply){ (int)strtol(status, NULL, 10), read_file("reply").data };
}

struct api_reply rig_ask(const struct rig *rig, const char *path, const char *query) {
    write_file("question", query);
    return rig_fetch(rig, path, "--data-urlencode query@question");
}

json_t *rig_ask_rows(const struct rig *rig, const char *path, const char *query) {
    struct api_reply reply = rig_ask(rig, path, query);
    cr_assert_eq(reply.status, 200, "%s with %s: %s", path, query, reply.body);
    return parse_lines(reply.body);
}

const char *at(const json_t *root, const char *path) {
    for (struct span steps = span_of(path); steps.size && root;) {
        const char *step = text_of(span_split(&steps, '/'));
        root = json_is_array(root) ? json_array_get(root, strtoul(step, NULL, 10)) : json_object_get(root, step);
    }
    if (!root || json_is_string(root))
        return root ? json_string_value(root) : "(absent)";
    SCOPED_MEMORY char *json = json_dumps(root, JSON_ENCODE_ANY | JSON_COMPACT);
    return text("%s", json);
}

long long rig_counter(const struct rig *rig, const char *path) {
    const char *number = at(parse_json(must(POLLER " status -c %s.yaml -o json", rig->name)), path);
    cr_assert(ascii_is_digit(*number), "status has no %s", path);
    return strtoll(number, NULL, 10);
}

pid_t spawn_rsyslog(const char *config_path) {
    /* Otherwise it would send its own messages to the host's /dev/log. */
    return spawn("RSYSLOG_DFLT_LOG_INTERNAL=1 exec rsyslogd -n -iNONE -f %s -M \"$(echo $PEERS/usr/lib/*/rsyslog)\" "
                 "2>>rsyslog.err",
                 config_path);
}

void make_certificates(void) {
    must("for name in server client stranger; do openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes "
         "-subj /CN=$name -addext subjectAltName=DNS:localhost,IP:127.0.0.1 -keyout $name.key -out $name.pem || exit; "
         "done");
}

struct outcome rig_try_reload(const struct rig *rig, const char *config) {
    write_file(text("%s.new", rig->name), text("data_dir: %s\n%s", rig->name, config));
    return shell("mv %s.new %s.yaml && logyard reload --data %s", rig->name, rig->name, rig->name);
}

const char *rig_reload(const struct rig *rig, const char *config) {
    struct outcome outcome = rig_try_reload(rig, config);
    cr_assert_eq(outcome.code, 0, "%s", outcome.err);
    return outcome.out;
}

void rig_limit_file_size(const struct rig *rig, uint64_t size) {
    cr_assert_eq(prlimit(rig->pid, RLIMIT_FSIZE, &(struct rlimit){ size, RLIM_INFINITY }, NULL), 0);
}

/* docs/durability.md states this constant. */
#define OVERHEAD_MIB 32

long rig_memory_mib(const struct rig *rig, const char *kind) {
    return strtol(strchr(strstr(read_file(text("/proc/%d/status", rig->pid)).data, kind), ':') + 1, NULL, 10) / 1024;
}

bool rig_is_sanitized(const struct rig *rig) {
    return rig_memory_mib(rig, "VmSize") > 1 << 20; /* It reserves terabytes of addresses. */
}

void rig_assert_memory(const struct rig *rig, long limit_mib) {
    long peak = rig_memory_mib(rig, "VmHWM"), allowed = limit_mib + OVERHEAD_MIB;
    if (rig_is_sanitized(rig))
        cr_assert_leq(rig_counter(rig, "memory/queued") + rig_counter(rig, "memory/unfinished"), allowed << 20);
    else
        cr_assert_leq(peak, allowed, "%ld MiB", peak);
}

void rig_await_counter(const struct rig *rig, const char *path, long long value) {
    AWAIT(rig_counter(rig, path) == value, "%s is %lld, not %lld; the agent said:\n%s", path, rig_counter(rig, path),
          value, rig_log(rig));
}

static bool has_trouble(const struct rig *rig, const char *output, const char *reason) {
    json_t *status = parse_json(rig_command(rig, "status -o json").out);
    return !strcmp(at(status, text("outputs/%s/state", output)), "waiting") &&
           strstr(at(status, text("outputs/%s/last_error", output)), reason);
}

void rig_await_trouble(const struct rig *rig, const char *output, const char *reason) {
    AWAIT(has_trouble(rig, output, reason), "%s does not wait for \"%s\":\n%s", output, reason,
          must("logyard status -c %s.yaml | grep -A9 ^OUTPUT", rig->name));
}

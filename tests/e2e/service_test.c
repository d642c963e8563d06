/* What a service manager and a monitor see: privileges, sockets, notifications, metrics and health. */
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#include "core/base/file.h"
#include "tests/support/rig.h"
#include "tests/support/sockets.h"

#define AS_GROUP_MEMBER "setpriv --reuid 54321 --regid 65534 --clear-groups ./logyard"
#define AS_STRANGER "setpriv --reuid 54321 --regid 54321 --clear-groups ./logyard"

Test(service, as_root_it_binds_and_reads_its_key_and_then_drops_privilege) {
    if (geteuid() != 0)
        cr_skip_test("it takes root");
    make_certificates();
    must("chmod 755 . && chmod 600 server.key && mkdir -m 755 locked && cp $(command -v logyard) .");
    const char *config = "user: nobody\napi: {listen: " ANY_PORT ", tls: {cert: server.pem, key: server.key}}\n"
                         "inputs: {local: {type: syslog, unix: locked/log}}";
    struct rig *rig = rig_start(config);
    const char *threads = must("cat /proc/%d/task/*/status", rig->pid);
    size_t count = count_of(threads, "\nUid:");
    cr_assert_eq(count_of(threads, "Uid:\t65534\t65534\t65534\t65534\n"), count);
    cr_assert_eq(count_of(threads, "Gid:\t65534\t65534\t65534\t65534\n"), count);
    cr_assert_eq(count_of(threads, "CapPrm:\t0000000000000000\n"), count);
    cr_assert_eq(count_of(threads, "NoNewPrivs:\t1\n"), count);
    must("logger -u locked/log hello && logyard reload --data data");
    must("cp server.pem kept.pem && echo >>server.pem");
    assert_contains(shell("logyard reload --data data").err, "its certificate has changed, but server.key");
    must("cp kept.pem server.pem");
    must("curl -sf --cacert server.pem https://127.0.0.1:%d/api/v1/status", rig_port(rig, "api:"));
    rig_await(rig, "hello", 1);
    assert_contains(must(AS_GROUP_MEMBER " query --data data hello"), "hello");
    assert_contains(must(AS_GROUP_MEMBER " status --data data"), "running since");
    assert_contains(shell(AS_GROUP_MEMBER " reload --data data").err, "sudo");
    assert_contains(shell(AS_STRANGER " query --data data hello").err, "group");
    rig_stop(rig);

    must("echo by root > private.log && chmod 600 private.log && logyard import --data data --store extra private.log");
    cr_assert_str_eq(must(AS_GROUP_MEMBER " query --data data '| stats count'"), "2\n");
    cr_assert_str_empty(must("logyard query --data data nothing; find data ! -user nobody -o -perm /o=rwx"));
    rig_restart(rig);
    rig_stop(rig);
}

Test(service, a_user_that_it_cannot_become_is_named) {
    struct outcome outcome = rig_command(rig_configure("data", "user: no-such-user"), "run");
    cr_assert_eq(outcome.code, 1);
    assert_contains(outcome.err, "there is no user no-such-user");
    must("mkdir -p data && touch data/precious");
    outcome = rig_command(rig_configure("data", "user: daemon"), "run");
    assert_contains(outcome.err, geteuid() == 0 ? "chown -R daemon: data" : "only root");
}

Test(service, takes_the_sockets_that_systemd_has_opened) {
    int port = free_port(), api = free_port();
    struct rig *rig = rig_configure(
        "data",
        text("api: {listen: '127.0.0.1:%d'}\ninputs: {net: {type: syslog, tcp: 'localhost:%d', unix_stream: %s/log}}",
             api, port, scratch_dir()));
    rig->pid = spawn("exec systemd-socket-activate -l 127.0.0.1:%d -l %s/log -l %s/spare -l 127.0.0.1:%d logyard run "
                     "-c data.yaml 2>data.err",
                     port, scratch_dir(), scratch_dir(), api);
    AWAIT(count_of(rig_log(rig), "Listening on") == 4, "it does not listen: %s", rig_log(rig));
    tcp_send(port, "woke it\n");
    AWAIT(strstr(rig_log(rig), "ready"), "it does not start: %s", rig_log(rig));
    must("logger -T -u log local");
    rig_await(rig, "woke OR local", 2);
    cr_assert_eq(rig_fetch(rig, "/health", "").status, 200);
    assert_contains(rig_log(rig), text("nothing listens on unix_stream %s/spare,", scratch_dir()));
    rig_stop(rig);
    cr_assert_eq(access("log", F_OK), 0, "the socket's file is systemd's to remove");
}

static void await_notice(int fd, const char *start) {
    char notice[256];
    for (ssize_t size = 0; !span_starts_with((struct span){ notice, (size_t)size }, span_of(start));)
        cr_assert_gt(size = recv(fd, notice, sizeof notice, 0), 0, "no %s came", start);
}

Test(service, tells_systemd_how_it_is) {
    SCOPED_FD int fd = socket(AF_UNIX, SOCK_DGRAM, 0);
    struct rig *rig = rig_configure("data", "");
    struct sockaddr_un address = { AF_UNIX, "notify" };
    cr_assert_eq(bind(fd, (struct sockaddr *)&address, sizeof address), 0);
    setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &(struct timeval){ .tv_sec = 60 }, sizeof(struct timeval));
    rig->prefix = text("env NOTIFY_SOCKET=%s/notify WATCHDOG_USEC=6000000", scratch_dir());
    rig_restart(rig);
    await_notice(fd, "READY=1");
    await_notice(fd, "WATCHDOG=1");
    await_notice(fd, "WATCHDOG=1");
    rig_command(rig, "reload");
    await_notice(fd, "RELOADING=1\nMONOTONIC_USEC=");
    await_notice(fd, "READY=1");
    rig_stop(rig);
    await_notice(fd, "STOPPING=1");
}

Test(service, its_messages_carry_their_priority_only_into_the_journal) {
    write_file("wrong.yaml", "inputs: {a: {type: none}}");
    const char *check = ": >journal; export JOURNAL_STREAM=$(stat -c %d:%i journal); logyard check -c wrong.yaml";
    const char *said = must("%s 2>journal || cat journal", check);
    cr_assert(span_starts_with(span_of(said), SPAN("<3>logyard: error: ")), "%s", said);
    cr_assert_eq(count_of(said, "\n<3> "), count_of(said, "\n") - 1, "%s", said);
    said = must("%s 2>other || cat other", check);
    cr_assert(span_starts_with(span_of(said), SPAN("logyard: error: ")), "%s", said);
}

Test(service, metrics_agree_with_the_status_and_pass_promtool) {
    struct rig *rig = rig_start("api: {listen: " ANY_PORT "}\ninputs:\n" SYSLOG_INPUT "stores: {main: {filter: kept}}\n"
                                "outputs: {out: {type: file, path: /dev/full}}");
    tcp_send(rig_port(rig, "tcp"), "kept\nkept\nunrouted\n");
    AWAIT(rig_counter(rig, "outputs/out/retries") && rig_counter(rig, "outputs/out/lag_records") == 2,
          "nothing arrives");
    const char *metrics = rig_fetch(rig, "/metrics", "").body;
    static const char *const samples[] = {
        "logyard_input_received_total{input=\"net\"} 3",
        "logyard_input_losses_total{input=\"net\"} 1",
        "logyard_input_losses_total{input=\"push\"} 0",
        "logyard_store_records{store=\"main\"} 2",
        "logyard_output_lag_records{output=\"out\"} 2",
        "logyard_output_waiting{output=\"out\"} 1",
        "logyard_api_busy_total 0",
        "logyard_stalled 0",
    };
    for (size_t i = 0; i < COUNT_OF(samples); i++)
        assert_contains(metrics, text("\n%s\n", samples[i]));
    must("promtool check metrics < reply && promtool check rules " SOURCE_DIR "/packaging/alerts.yaml");
    must("for name in $(grep -o 'logyard_[a-z_]*' " SOURCE_DIR
         "/packaging/alerts.yaml) $(awk '/^# TYPE/ { print $3 }' reply); "
         "do grep -q \"^$name[ {]\" reply || { echo $name has no sample >&2; exit 1; }; done");
    rig_stop(rig);
}

Test(service, health_tells_a_stalled_store_from_a_sound_one) {
    struct rig *rig = rig_start("api: {listen: " ANY_PORT "}\ninputs:\n" SYSLOG_INPUT);
    cr_assert_eq(rig_fetch(rig, "/health", "").status, 200);
    rig_limit_file_size(rig, 4096);
    tcp_send(rig_port(rig, "tcp"), numbered("line ", 1, 2000));
    AWAIT(rig_fetch(rig, "/health", "").status == 503, "it stays healthy");
    assert_contains(rig_fetch(rig, "/metrics", "").body, "\nlogyard_stalled 1\n");
    rig_limit_file_size(rig, UINT64_MAX);
    AWAIT(rig_fetch(rig, "/health", "").status == 200, "it stays stalled");
    rig_stop(rig);
}

Test(service, health_tells_of_a_sync_that_does_not_return) {
    struct rig *rig = rig_configure("data", "api: {listen: " ANY_PORT "}\ninputs:\n" SYSLOG_INPUT);
    rig->prefix = WITH_STUB("hanging_disk");
    rig_restart(rig);
    write_file("hang", "");
    tcp_send(rig_port(rig, "tcp"), numbered("line ", 1, 100));
    AWAIT(rig_fetch(rig, "/health", "").status == 503, "it stays healthy");
    assert_contains(rig_fetch(rig, "/health", "").body, "has not come back from the disk");
    AWAIT(strstr(rig_log(rig), "warning: the disk of data has not answered"), "the log is silent");
    must("rm hang");
    AWAIT(strstr(rig_log(rig), "works again"), "the log does not tell of the end");
    AWAIT(rig_fetch(rig, "/health", "").status == 200, "it does not recover");
    assert_same_text(rig_await(rig, "line", 100), numbered("line ", 1, 100));
    rig_stop(rig);
}

Test(service, health_tells_of_chunks_that_cannot_be_sealed) {
    struct rig *rig = rig_start("api: {listen: " ANY_PORT "}\ninputs:\n" SYSLOG_INPUT);
    tcp_send(rig_port(rig, "tcp"), "line\n");
    rig_await(rig, "line", 1);
    must("for chunk in data/stores/main/*.active; do mkdir ${chunk%%.active}.partial; done");
    cr_assert_eq(rig_command(rig, "seal").code, 1);
    struct api_reply reply = rig_fetch(rig, "/health", "");
    cr_assert_eq(reply.status, 503);
    assert_contains(reply.body, "cannot be sealed");
    must("rmdir data/stores/main/*.partial");
    AWAIT(rig_fetch(rig, "/health", "").status == 200, "it does not recover");
    rig_stop(rig);
}

/* The Kafka output, against librdkafka's mock cluster of three brokers, read back with kcat. */
#include <librdkafka/rdkafka.h>
#include <librdkafka/rdkafka_mock.h>

#include "tests/support/mock.h"

#define BROKERS 3
#define PRODUCE_REQUEST 0

static rd_kafka_t *host;
static rd_kafka_mock_cluster_t *cluster;

static void start_cluster(void) {
    char reason[200];
    rd_kafka_conf_t *settings = rd_kafka_conf_new();
    rd_kafka_conf_set_log_cb(settings, NULL);
    host = rd_kafka_new(RD_KAFKA_PRODUCER, settings, reason, sizeof reason);
    cluster = rd_kafka_mock_cluster_new(host, BROKERS);
    cr_assert_eq(rd_kafka_mock_topic_create(cluster, "logs", BROKERS, BROKERS), 0);
}

static void stop_cluster(void) {
    rd_kafka_mock_cluster_destroy(cluster);
    rd_kafka_destroy(host);
}

TestSuite(kafka, .init = start_cluster, .fini = stop_cluster);

static struct rig *start_producing(const char *settings) {
    return rig_start(text(TAILING "outputs: {out: {type: kafka, brokers: \"%s\", topic: logs, " HASTY ", %s}}",
                          rd_kafka_mock_cluster_bootstraps(cluster), settings));
}

static const char *consume(const char *layout) {
    return must("kcat -b %s -C -t logs -eq -f '%s' >topic; cat topic", rd_kafka_mock_cluster_bootstraps(cluster),
                layout);
}

Test(kafka, keys_come_from_a_field_and_keep_their_order) {
    must("seq 9000 | awk '{ print \"user=u\" $1 %% 9, $1 }' >app.log");
    struct rig *rig = start_producing("key: user, format: raw");
    rig_await_counter(rig, "outputs/out/sent", 9000);
    consume("%k %p %s\\n");
    must("sort -s -k1,1 app.log >expected; sort -s -k1,1 topic | cut -d' ' -f3- | cmp - expected");
    cr_assert_str_eq(
        must(
            "awk '\"user=\" $1 == $3 { print $1, $2 }' topic | sort -u | wc -l; cut -d' ' -f2 topic | sort -u | wc -l"),
        "9\n3\n");
    rig_stop(rig);
}

Test(kafka, waits_out_dead_brokers_and_errors_and_passes_an_oversize_record) {
    for (int broker = 1; broker <= BROKERS; broker++)
        rd_kafka_mock_broker_set_down(cluster, broker);
    write_file("app.log",
               text("%s%s\n%s", numbered("line ", 1, 500), repeated("x", 200000), numbered("line ", 501, 1000)));
    /* Unlike Kafka, the mock takes the requests behind one that it was told to fail, so there must be none. */
    struct rig *rig = start_producing(
        "key: host, properties: {message.max.bytes: 100000, reconnect.backoff.max.ms: 200, max.in.flight: 1}");
    rig_await_trouble(rig, "out", "Connect");
    rd_kafka_mock_push_request_errors(cluster, PRODUCE_REQUEST, 3, RD_KAFKA_RESP_ERR_NOT_ENOUGH_REPLICAS,
                                      RD_KAFKA_RESP_ERR_MSG_SIZE_TOO_LARGE,
                                      RD_KAFKA_RESP_ERR_TOPIC_AUTHORIZATION_FAILED);
    for (int broker = 1; broker <= BROKERS; broker++)
        rd_kafka_mock_broker_set_up(cluster, broker);
    rig_await_counter(rig, "outputs/out/sent", 1000);
    cr_assert_eq(rig_counter(rig, "outputs/out/refused"), 1);
    cr_assert_eq(rig_counter(rig, "outputs/out/halved"), 1);
    rig_stop(rig);
    json_t *messages = parse_json(text("[%s0]", consume("[\"%h\",%s],")));
    cr_assert_eq(json_array_size(messages), 1001);
    for (size_t i = 0; i < 1000; i++) {
        cr_assert_str_eq(at(messages, text("%zu/1/message", i)), text("line %zu", i + 1));
        cr_assert_str_eq(at(messages, text("%zu/0", i)), text("ref=%s", at(messages, text("%zu/1/ref", i))));
    }
}

/* The errors go to the next requests in turn, whatever those hold; 0 lets one through. */
static void answer_in_turn(const rd_kafka_resp_err_t *errors, size_t count) {
    rd_kafka_mock_push_request_errors_array(cluster, PRODUCE_REQUEST, count, errors);
}

#define INVALID RD_KAFKA_RESP_ERR_INVALID_RECORD
/* One partition, and one request for each of the output's batches. */
#define ONE_BY_ONE "key: host, format: raw, start: beginning, properties: {max.in.flight: 1, linger.ms: 100}"

Test(kafka, one_invalid_record_costs_none_of_its_batch) {
    must("printf 'a\\nb\\nc\\ninvalid\\n' | logyard import --data data -");
    /* These go to all four, to a, to the other three, to b, to the other two, to c, and twice to the last. */
    answer_in_turn((rd_kafka_resp_err_t[]){ INVALID, 0, INVALID, 0, INVALID, 0, INVALID, INVALID }, 8);
    struct rig *rig = start_producing(ONE_BY_ONE);
    rig_await_counter(rig, "outputs/out/refused", 1);
    cr_assert_str_eq(consume("%s\\n"), "a\nb\nc\n");
    cr_assert_eq(rig_counter(rig, "outputs/out/sent"), 3);
}

Test(kafka, a_topic_that_finds_every_record_invalid_is_waited_for) {
    must("seq 100 | logyard import --data data -");
    answer_in_turn((rd_kafka_resp_err_t[]){ INVALID, INVALID, INVALID, INVALID }, 4);
    struct rig *rig = start_producing(ONE_BY_ONE);
    rig_await_counter(rig, "outputs/out/sent", 100);
    assert_same_text(consume("%s\\n"), numbered("", 1, 100));
    assert_contains(rig_log(rig), "it takes no record");
}

/* The kafka output produces a message for each record, to one topic. */
#include "outputs/transports/kafka.h"

#include "core/base/wire.h"
#include "core/net/address.h"

enum { FORMAT_JSON, FORMAT_RAW };

struct kafka_config {
    string_list brokers, properties;
    char *topic, *key, *sasl_mechanism;
    int format;
};

static int check_brokers(const char *text, struct error *error) {
    int status = 0;
    for (struct span rest = span_of(text); status == 0 && rest.size;) {
        SCOPED_MEMORY char *address = memory_string(span_trim(span_split(&rest, ',')));
        status = address_check(address, error);
    }
    return status;
}

static const struct option_spec options[] = {
    { .key = "brokers",
      .type = OPTION_LIST,
      .offset = offsetof(struct kafka_config, brokers),
      .check = check_brokers,
      .help = "The addresses of the brokers to contact first" },
    { .key = "topic",
      .type = OPTION_STRING,
      .offset = offsetof(struct kafka_config, topic),
      .help = "The topic to send the records to" },
    { .key = "key",
      .type = OPTION_STRING,
      .offset = offsetof(struct kafka_config, key),
      .help = "The field whose value is a message's key, and so chooses the partition" },
    { .key = "format",
      .type = OPTION_CHOICE,
      .offset = offsetof(struct kafka_config, format),
      .fallback = "json",
      .choices = (const char *const[]){ "json", "raw", NULL },
      .help = "The format of a message's value" },
    { .key = "sasl_mechanism",
      .type = OPTION_STRING,
      .offset = offsetof(struct kafka_config, sasl_mechanism),
      .fallback = "PLAIN",
      .help = "How `username` logs in: PLAIN, SCRAM-SHA-256 or SCRAM-SHA-512" },
    { .key = "properties",
      .type = OPTION_MAP,
      .offset = offsetof(struct kafka_config, properties),
      .help = "Further settings, under librdkafka's names" },
    { 0 },
};

static int check(const struct output_config *output, struct error *error) {
    const struct kafka_config *config = output->own;
    return config->brokers.count && config->topic && *config->topic
               ? 0
               : error_set(error, -EINVAL, "it needs brokers and a topic: {brokers: [\"kafka-1:9092\"], topic: logs}");
}

static void encode(struct destination *destination, const struct record *record, const struct record_place *place) {
    const struct kafka_config *config = destination->config->own;
    wire_put_bytes(&destination->entry, config->key ? destination_field(destination, record, config->key) : SPAN(""));
    wire_put_bytes(&destination->entry, place->ref);
    if (config->format == FORMAT_RAW)
        record_append_raw(&destination->entry, record);
    else
        destination_append_document(destination, record, place, false);
}

static void add_property(string_list *properties, const char *name, const char *value) {
    if (!value)
        return;
    VECTOR_PUSH(properties, memory_string(span_of(name)));
    VECTOR_PUSH(properties, memory_string(span_of(value)));
}

static void add_security(string_list *properties, const struct output_config *output) {
    const struct kafka_config *config = output->own;
    const struct tls_client_config *tls = &output->tls;
    add_property(properties, "security.protocol",
                 output->username ? (tls->enabled ? "sasl_ssl" : "sasl_plaintext")
                                  : (tls->enabled ? "ssl" : "plaintext"));
    add_property(properties, "sasl.mechanism", output->username ? config->sasl_mechanism : NULL);
    add_property(properties, "sasl.username", output->username);
    add_property(properties, "ssl.ca.location", tls->ca);
    add_property(properties, "ssl.certificate.location", tls->cert);
    add_property(properties, "ssl.key.location", tls->key);
    add_property(properties, "enable.ssl.certificate.verification", tls->verify ? "true" : "false");
    add_property(properties, "ssl.endpoint.identification.algorithm", tls->verify ? "https" : "none");
}

static int open_kafka(struct destination *destination, struct error *error) {
    const struct output_config *output = destination->config;
    const struct kafka_config *config = output->own;
    SCOPED_STRINGS string_list properties = { 0 };
    SCOPED_BUFFER struct buffer brokers = { 0 };
    VECTOR_EACH (broker, &config->brokers)
        buffer_format(&brokers, "%s%s", brokers.size ? "," : "", *broker);
    SCOPED_MEMORY char *timeout =
        memory_format("%lld", (long long)MIN(MAX(output->timeout, SECOND), 5 * MINUTE) / MILLISECOND);
    SCOPED_MEMORY char *message_timeout = memory_format(
        "%lld", (long long)(output->retry.give_up_after ? MAX(output->retry.give_up_after, SECOND) / MILLISECOND : 0));
    const char *const usual[][2] = {
        { "bootstrap.servers", buffer_string(&brokers) },
        { "client.id", "logyard" },
        { "enable.idempotence", "true" },
        { "enable.gapless.guarantee", "true" },    /* Nothing is sent past a batch that has failed. */
        { "partitioner", "murmur2_random" },       /* as in the Java client */
        { "message.timeout.ms", message_timeout }, /* 0 is for ever */
        { "request.timeout.ms", timeout },
        { "socket.timeout.ms", timeout },
        { "socket.connection.setup.timeout.ms", timeout },
        { "socket.keepalive.enable", "true" },
        { "queue.buffering.max.messages", "10000000" }, /* The sender bounds what is queued. */
    };
    for (size_t i = 0; i < COUNT_OF(usual); i++)
        add_property(&properties, usual[i][0], usual[i][1]);
    add_security(&properties, output);
    for (size_t i = 0; i + 1 < config->properties.count; i += 2)
        add_property(&properties, config->properties.items[i], config->properties.items[i + 1]);
    destination->place = memory_format("topic %s at %s", config->topic, buffer_string(&brokers));
    return kafka_transport_open(destination, config->topic, &properties, error);
}

const struct output_kind kafka_output = {
    .name = "kafka",
    .options = options,
    .config_size = sizeof(struct kafka_config),
    .shared = (const struct option_spec *const[]){ output_login_options, output_tls_options, NULL },
    .check = check,
    .open = open_kafka,
    .encode = encode,
};

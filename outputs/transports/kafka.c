#include "outputs/transports/kafka.h"

#include <librdkafka/rdkafka.h>
#include <poll.h>

#include "core/base/library.h"
#include "core/base/thread.h"
#include "core/base/wire.h"
#include "outputs/secrets.h"

#define WINDOW 4
#define LAST_REPORTS_TIME (200 * MILLISECOND)
#define DESTROY_TIMEOUT_SECONDS 1

/* clang-format off */
#define FUNCTIONS(X)                                                                                                 \
    X(rd_kafka_conf_destroy) X(rd_kafka_conf_dup) X(rd_kafka_conf_new) X(rd_kafka_conf_set)                          \
    X(rd_kafka_conf_set_events) X(rd_kafka_conf_set_log_cb) X(rd_kafka_destroy) X(rd_kafka_err2str)                  \
    X(rd_kafka_event_destroy) X(rd_kafka_event_error) X(rd_kafka_event_error_is_fatal)                               \
    X(rd_kafka_event_error_string) X(rd_kafka_event_message_next) X(rd_kafka_event_type) X(rd_kafka_new)             \
    X(rd_kafka_producev) X(rd_kafka_purge) X(rd_kafka_queue_destroy) X(rd_kafka_queue_get_main)                      \
    X(rd_kafka_queue_io_event_enable) X(rd_kafka_queue_poll) X(rd_kafka_conf_get)
/* clang-format on */

static struct { FUNCTIONS(LIBRARY_POINTER) } kafka;

static const char *const names[] = { FUNCTIONS(LIBRARY_NAME) NULL };
static struct library library = {
    .file = "librdkafka.so.1", .package = "librdkafka1", .names = names, .pointers = &kafka
};

struct kafka_transport {
    struct transport transport;
    struct destination *destination;
    const char *topic;
    rd_kafka_conf_t *settings;
    rd_kafka_t *producer; /* NULL until there is a batch, and after a failure */
    rd_kafka_queue_t *events;
    struct waker has_events;
    size_t batch_size; /* the size of the library's own batches */
    bool has_too_large_batches;
    struct error last_error, failure;
};

static struct kafka_transport *kafka_of(struct transport *transport) {
    return CONTAINER_OF(transport, struct kafka_transport, transport);
}

static void *run_destroy(void *producer) {
    kafka.rd_kafka_destroy(producer);
    return NULL;
}

static void end_producer(struct kafka_transport *own) {
    if (!own->producer)
        return;
    kafka.rd_kafka_queue_io_event_enable(own->events, -1, NULL, 0);
    kafka.rd_kafka_purge(own->producer,
                         RD_KAFKA_PURGE_F_QUEUE | RD_KAFKA_PURGE_F_INFLIGHT | RD_KAFKA_PURGE_F_NON_BLOCKING);
    kafka.rd_kafka_queue_destroy(own->events);
    /* Destroying waits for the library's threads, and one of them may hang in a name lookup. */
    pthread_t destroyer = thread_start(THREAD_KAFKA_END, run_destroy, own->producer);
    if (pthread_timedjoin_np(destroyer, NULL,
                             &(struct timespec){ .tv_sec = time(NULL) + 1 + DESTROY_TIMEOUT_SECONDS }) != 0)
        pthread_detach(destroyer);
    own->producer = NULL;
}

static int start_producer(struct kafka_transport *own, struct error *error) {
    const struct output_config *config = own->destination->config;
    SCOPED_BUFFER struct buffer password = { 0 };
    int status = secrets_append_password(config, &password, error);
    if (status < 0)
        return status;
    rd_kafka_conf_t *settings = kafka.rd_kafka_conf_dup(own->settings);
    if (config->username)
        kafka.rd_kafka_conf_set(settings, "sasl.password", buffer_string(&password), error->text, sizeof error->text);
    if (!(own->producer = kafka.rd_kafka_new(RD_KAFKA_PRODUCER, settings, error->text, sizeof error->text))) {
        kafka.rd_kafka_conf_destroy(settings);
        return -EINVAL;
    }
    own->events = kafka.rd_kafka_queue_get_main(own->producer);
    kafka.rd_kafka_queue_io_event_enable(own->events, own->has_events.fd, &(uint64_t){ 1 }, sizeof(uint64_t));
    *own->last_error.text = 0;
    return 0;
}

/* A batch's mark counts its records that have no outcome yet. A broker judges a batch, and the library one record. */
static void note_outcome(struct kafka_transport *own, struct output_batch *batch, size_t index,
                         rd_kafka_resp_err_t code, bool is_from_broker) {
    bool is_given_up = code == RD_KAFKA_RESP_ERR__MSG_TIMED_OUT && own->destination->config->retry.give_up_after;
    bool is_too_large = code == RD_KAFKA_RESP_ERR_MSG_SIZE_TOO_LARGE || code == RD_KAFKA_RESP_ERR_RECORD_LIST_TOO_LARGE;
    bool was_alone = !is_from_broker || batch->entries.items[index].size >= own->batch_size;
    batch->mark--;
    own->has_too_large_batches |= is_too_large && !was_alone;
    if (!code) {
        batch->entries.items[index].delivery = DELIVERY_DONE;
        return;
    }
    if (is_given_up || (is_too_large && !is_from_broker)) {
        output_batch_fail_entry(batch, index, DELIVERY_REFUSED, "%s", kafka.rd_kafka_err2str(code));
        return;
    }
    /* A broker fails all of the library's batch for one record that it does not like. */
    bool is_rejected = (is_too_large && was_alone) || code == RD_KAFKA_RESP_ERR_INVALID_RECORD ||
                       code == RD_KAFKA_RESP_ERR_INVALID_TIMESTAMP || code == RD_KAFKA_RESP_ERR_INVALID_MSG;
    if (is_rejected)
        batch->expected = is_too_large ? DELIVERY_TOO_LARGE : DELIVERY_REJECTED;
    if (is_rejected || !*own->failure.text)
        error_format(&own->failure, "topic %s: %s", own->topic, kafka.rd_kafka_err2str(code));
}

static void read_reports(struct kafka_transport *own, rd_kafka_event_t *event) {
    for (const rd_kafka_message_t *message; (message = kafka.rd_kafka_event_message_next(event));)
        VECTOR_EACH (batch, &own->transport.in_flight) {
            size_t index =
                ((uintptr_t)message->_private - (uintptr_t)(*batch)->entries.items) / sizeof(struct output_entry);
            if (index < (*batch)->entries.count)
                note_outcome(own, *batch, index, message->err, true);
        }
}

static void read_error_event(struct kafka_transport *own, rd_kafka_event_t *event) {
    rd_kafka_resp_err_t code = kafka.rd_kafka_event_error(event);
    /* That all brokers are down says less than the error about the last of them did. */
    if (code != RD_KAFKA_RESP_ERR__ALL_BROKERS_DOWN || !*own->last_error.text)
        error_format(&own->last_error, "%s", kafka.rd_kafka_event_error_string(event));
    /* A new producer reads the password's file again. */
    if (kafka.rd_kafka_event_error_is_fatal(event) || code == RD_KAFKA_RESP_ERR__AUTHENTICATION)
        own->failure = own->last_error;
    else if (own->transport.in_flight.count)
        own->transport.trouble = own->last_error;
}

/* Handles the library's events until none is left and `deadline` has come. */
static void read_events(struct kafka_transport *own, int64_t deadline) {
    for (rd_kafka_event_t *event;
         own->producer &&
         (event = kafka.rd_kafka_queue_poll(own->events, waker_timeout(own->destination->waker, deadline)));) {
        if (kafka.rd_kafka_event_type(event) == RD_KAFKA_EVENT_DR)
            read_reports(own, event);
        else if (kafka.rd_kafka_event_type(event) == RD_KAFKA_EVENT_ERROR)
            read_error_event(own, event);
        kafka.rd_kafka_event_destroy(event);
    }
}

/* After a failure that the library does not retry, going on with this producer would send later records first. */
static void settle_batches(struct kafka_transport *own) {
    struct transport *transport = &own->transport;
    if (*own->failure.text) /* The delivery reports of the records come after the failure. */
        read_events(own, clock_steady() + LAST_REPORTS_TIME);
    if (own->has_too_large_batches) {
        SCOPED_MEMORY char *half = memory_format("%zu", own->batch_size = own->batch_size / 2 + 1);
        kafka.rd_kafka_conf_set(own->settings, "batch.size", half, NULL, 0);
        counter_add(own->destination->counters, COUNTER_HALVED, 1);
        own->has_too_large_batches = false;
    }
    if (*own->failure.text) {
        end_producer(own);
        while (transport->in_flight.count) {
            struct output_batch *batch = transport->in_flight.items[0];
            transport_settle(transport, batch, batch->expected == DELIVERY_IN_FLIGHT ? DELIVERY_RETRY : batch->expected,
                             own->failure.text);
        }
        *own->failure.text = 0;
    }
    while (transport->in_flight.count && !transport->in_flight.items[0]->mark) {
        transport_settle(transport, transport->in_flight.items[0], DELIVERY_DONE, NULL);
        *transport->trouble.text = *own->last_error.text = 0;
    }
}

static void send_batch(struct transport *transport, struct output_batch *batch) {
    struct kafka_transport *own = kafka_of(transport);
    batch->mark = batch->entries.count;
    batch->deadline = clock_steady() + own->destination->config->timeout;
    if (!own->producer)
        start_producer(own, &own->failure);
    for (size_t i = 0; i < batch->entries.count && !*own->failure.text; i++) {
        struct wire_reader entry = { .rest = output_batch_bytes(batch, i) };
        struct span key = wire_get_bytes(&entry), ref = wire_get_bytes(&entry);
        rd_kafka_resp_err_t code = kafka.rd_kafka_producev(own->producer, RD_KAFKA_V_TOPIC(own->topic),
                                                           RD_KAFKA_V_MSGFLAGS(RD_KAFKA_MSG_F_COPY),
                                                           RD_KAFKA_V_KEY(key.size ? key.data : NULL, key.size),
                                                           RD_KAFKA_V_VALUE((char *)entry.rest.data, entry.rest.size),
                                                           RD_KAFKA_V_HEADER("ref", ref.data, (ssize_t)ref.size),
                                                           RD_KAFKA_V_OPAQUE(&batch->entries.items[i]), RD_KAFKA_V_END);
        if (code)
            note_outcome(own, batch, i, code, false);
    }
    settle_batches(own);
}

static void wait_for_reports(struct transport *transport, int64_t deadline) {
    struct kafka_transport *own = kafka_of(transport);
    struct output_batch *oldest = transport->in_flight.count ? transport->in_flight.items[0] : NULL;
    if (waker_poll(own->destination->waker, own->has_events.fd, POLLIN,
                   oldest ? MIN(deadline, oldest->deadline) : deadline))
        waker_clear(&own->has_events);
    read_events(own, 0);
    if (oldest && clock_steady() >= oldest->deadline) {
        oldest->deadline = clock_steady() + own->destination->config->timeout;
        error_format(&transport->trouble, "%s",
                     *own->last_error.text
                         ? own->last_error.text
                         : "timed out: no broker has acknowledged the records; check that the topic exists");
    }
    settle_batches(own);
}

static void close_transport(struct transport *transport) {
    struct kafka_transport *own = kafka_of(transport);
    end_producer(own);
    kafka.rd_kafka_conf_destroy(own->settings);
    waker_close(&own->has_events);
    free(own);
}

/* Making a producer checks the settings as a whole, and without brokers it connects to nothing. */
static int try_settings(struct kafka_transport *own, struct error *error) {
    rd_kafka_conf_t *real = own->settings;
    own->settings = kafka.rd_kafka_conf_dup(real);
    kafka.rd_kafka_conf_set(own->settings, "bootstrap.servers", "", error->text, sizeof error->text);
    int status = start_producer(own, error);
    end_producer(own);
    kafka.rd_kafka_conf_destroy(own->settings);
    own->settings = real;
    return status;
}

int kafka_transport_open(struct destination *destination, const char *topic, const string_list *properties,
                         struct error *error) {
    int status = library_load(&library, error);
    if (status < 0)
        return status;
    struct kafka_transport *own = memory_zeroed(sizeof *own);
    *own =
        (struct kafka_transport){ { send_batch, wait_for_reports, close_transport, .window = WINDOW, .bisects = true },
                                  destination,
                                  topic,
                                  .settings = kafka.rd_kafka_conf_new() };
    destination->transport = &own->transport;
    kafka.rd_kafka_conf_set_events(own->settings, RD_KAFKA_EVENT_DR | RD_KAFKA_EVENT_ERROR);
    kafka.rd_kafka_conf_set_log_cb(own->settings, NULL);
    status = waker_open(&own->has_events, error);
    for (size_t i = 0; status == 0 && i + 1 < properties->count; i += 2)
        if (kafka.rd_kafka_conf_set(own->settings, properties->items[i], properties->items[i + 1], error->text,
                                    sizeof error->text) != RD_KAFKA_CONF_OK)
            status = -EINVAL;
    char batch_size[24] = "";
    kafka.rd_kafka_conf_get(own->settings, "batch.size", batch_size, &(size_t){ sizeof batch_size });
    own->batch_size = strtoul(batch_size, NULL, 10);
    return status < 0 ? status : try_settings(own, error);
}

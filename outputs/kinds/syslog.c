/* The syslog output formats and frames each record as a message, for UDP, TCP, TLS or RELP. */
#include "core/base/utf8.h"
#include "core/net/address.h"
#include "core/text/find.h"
#include "core/text/number.h"
#include "outputs/kinds/syslog_header.h"
#include "outputs/transports/connection.h"

#define DATAGRAM_MAX_SIZE 65000
#define RELP_MAX_SIZE (128 * KIB)
/* syslog-ng hangs up on a longer frame. A line's limit includes its line feed. */
#define TCP_USUAL_SIZE (64 * KIB - 1)
#define TCP_WINDOW 2
#define RELP_WINDOW 2

enum { FORMAT_RFC5424, FORMAT_RFC3164, FORMAT_RAW };
enum { FRAMING_AUTO, FRAMING_LINES, FRAMING_COUNTED };

struct syslog_config {
    char *udp, *tcp, *relp;
    int format, framing;
    uint64_t max_message_size, udp_rate;
};

static const struct option_spec options[] = {
    { .key = "udp",
      .type = OPTION_STRING,
      .offset = offsetof(struct syslog_config, udp),
      .check = address_check,
      .help = "The address to send to over UDP" },
    { .key = "tcp",
      .type = OPTION_STRING,
      .offset = offsetof(struct syslog_config, tcp),
      .check = address_check,
      .help = "The address to send to over TCP or TLS" },
    { .key = "relp",
      .type = OPTION_STRING,
      .offset = offsetof(struct syslog_config, relp),
      .check = address_check,
      .help = "The address to send to over RELP" },
    { .key = "format",
      .type = OPTION_CHOICE,
      .offset = offsetof(struct syslog_config, format),
      .fallback = "rfc5424",
      .choices = (const char *const[]){ "rfc5424", "rfc3164", "raw", NULL },
      .help = "The format of a message; `raw` sends it as it was received" },
    { .key = "framing",
      .type = OPTION_CHOICE,
      .offset = offsetof(struct syslog_config, framing),
      .fallback = "auto",
      .choices = (const char *const[]){ "auto", "lines", "counted", NULL },
      .help = "How messages are framed over `tcp`; `auto` counts octets with TLS, and otherwise ends each with a line "
              "feed" },
    { .key = "max_message_size",
      .type = OPTION_SIZE,
      .offset = offsetof(struct syslog_config, max_message_size),
      .minimum = "1KiB",
      .help =
          "The size at which a message is cut, and counted as shortened; by default just under 64KiB for TCP and TLS" },
    { .key = "udp_rate",
      .type = OPTION_COUNT,
      .offset = offsetof(struct syslog_config, udp_rate),
      .fallback = "10000",
      .minimum = "1",
      .maximum = "1000000",
      .help = "The most datagrams to send in a second" },
    { 0 },
};

static int check(const struct output_config *output, struct error *error) {
    const struct syslog_config *config = output->own;
    if (!!config->udp + !!config->tcp + !!config->relp != 1)
        return error_set(error, -EINVAL,
                         "it needs just one of udp, tcp and relp, such as tcp: \"logs.example.org:514\"");
    if (config->udp && (output->tls.enabled || output->proxy))
        return error_set(error, -EINVAL, "UDP can have neither TLS nor a proxy; use tcp or relp");
    return 0;
}

static const char *address_of(const struct output_config *output, bool *is_udp) {
    const struct syslog_config *config = output->own;
    *is_udp = config->udp;
    return config->udp ? config->udp : config->tcp ? config->tcp : config->relp;
}

static bool has_structured_data(const struct output_config *output) {
    return ((const struct syslog_config *)output->own)->format == FORMAT_RFC5424;
}

static size_t size_limit(const struct syslog_config *config) {
    size_t most = config->udp ? DATAGRAM_MAX_SIZE : config->relp ? RELP_MAX_SIZE : SIZE_MAX;
    return config->max_message_size ? MIN(config->max_message_size, most) : config->tcp ? TCP_USUAL_SIZE : most;
}

/* Escapes line ends and NUL as rsyslog does, so that no receiver finds the end of a frame inside a message. */
static void escape_for_lines(struct destination *destination) {
    struct buffer *out = &destination->entry;
    struct span text = buffer_span(out);
    bool poses_as_count = ascii_is_digit(text.data[0]); /* A receiver would take a leading digit for an octet count. */
    if (!poses_as_count && find_either(text, 0, '\n', '\r') == text.size && !span_find(text, 0))
        return;
    buffer_append(&destination->scratch, text);
    text = buffer_span(&destination->scratch);
    out->size = 0;
    buffer_append(out, poses_as_count ? SPAN(" ") : SPAN(""));
    for (size_t i = 0; i < text.size; i++) {
        char c = text.data[i];
        buffer_append(out, c == '\n'   ? SPAN("#012")
                           : c == '\r' ? SPAN("#015")
                           : !c        ? SPAN("#000")
                                       : (struct span){ text.data + i, 1 });
    }
}

static void prefix_count(struct destination *destination) {
    struct buffer counted = destination->scratch;
    number_append(&counted, destination->entry.size);
    buffer_push(&counted, ' ');
    buffer_append(&counted, buffer_span(&destination->entry));
    destination->scratch = destination->entry;
    destination->entry = counted;
}

static void encode(struct destination *destination, const struct record *record, const struct record_place *place) {
    const struct syslog_config *config = destination->config->own;
    struct buffer *out = &destination->entry;
    bool is_counted =
        config->framing == FRAMING_AUTO ? destination->config->tls.enabled : config->framing == FRAMING_COUNTED;
    bool is_whole = true;
    if (config->format == FORMAT_RAW)
        buffer_append(out, record->header);
    else if (config->format == FORMAT_RFC3164)
        syslog_append_rfc3164(destination, record);
    else
        is_whole = syslog_append_rfc5424(destination, record, destination->config->record_id ? place->ref : SPAN(""),
                                         size_limit(config) / 2);
    buffer_append(out, record->message);
    buffer_append(out, out->size ? SPAN("") : SPAN(" ")); /* No framing can carry an empty message. */
    if (config->tcp && !is_counted)
        escape_for_lines(destination);
    if (out->size > size_limit(config) || !is_whole) {
        out->size = utf8_cut(buffer_span(out), size_limit(config)).size;
        counter_add(destination->counters, COUNTER_SHORTENED, 1);
    }
    if (config->tcp && is_counted)
        prefix_count(destination);
    else if (config->tcp)
        buffer_push(out, '\n');
}

static int open_syslog(struct destination *destination, struct error *error) {
    const struct syslog_config *config = destination->config->own;
    bool has_tls = destination->config->tls.enabled;
    if (config->tcp) {
        destination->place = memory_format("%s %s", has_tls ? "tls" : "tcp", config->tcp);
        return connection_open(destination, &stream_protocol, config->tcp, has_tls, TCP_WINDOW, error);
    }
    if (config->relp) {
        destination->place = memory_format("relp%s %s", has_tls ? "+tls" : "", config->relp);
        return connection_open(destination, &relp_protocol, config->relp, has_tls, RELP_WINDOW, error);
    }
    destination->place = memory_format("udp %s", config->udp);
    int status = connection_open(destination, &datagram_protocol, config->udp, false, 1, error);
    if (status == 0)
        datagram_set_rate(destination->transport, config->udp_rate);
    return status;
}

const struct output_kind syslog_output = {
    .name = "syslog",
    .options = options,
    .config_size = sizeof(struct syslog_config),
    .shared = (const struct option_spec *const[]){ output_tls_options, output_proxy_options, NULL },
    .state_size = sizeof(struct syslog_memo),
    .free_state = syslog_memo_free,
    .check = check,
    .open = open_syslog,
    .encode = encode,
    .address = address_of,
    .has_refs = has_structured_data,
};

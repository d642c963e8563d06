/* Stands in for the Kafka transport in a build without librdkafka, and reports that the library was left out. */
#include "outputs/transports/kafka.h"

#include "core/base/library.h"

int kafka_transport_open(struct destination *destination, const char *topic, const string_list *properties,
                         struct error *error) {
    (void)destination, (void)topic, (void)properties;
    return error_set(error, -ELIBACC, LIBRARY_LEFT_OUT("librdkafka"));
}

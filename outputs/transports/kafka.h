/*
 * The transport to Kafka is an idempotent producer of librdkafka, which is loaded when the first such output opens. The
 * library does its own retrying, which keeps each partition in order and free of duplicates, and the transport reports
 * what it is waiting for. The destination owns the transport. The library has threads of its own, but its delivery
 * reports are read on the sending thread.
 */
#pragma once

#include "outputs/destination.h"

/*
 * Sets the destination's transport. An entry is the key and the ref, each with its length before it, and then the
 * value. `topic` must outlive the transport. `properties` are librdkafka's names and values in turn, and a later value
 * overrides an earlier one.
 */
int kafka_transport_open(struct destination *destination, const char *topic, const string_list *properties,
                         struct error *error);

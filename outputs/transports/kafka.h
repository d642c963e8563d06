/*
 * An idempotent producer of librdkafka, which is loaded with the first such output. The library does its own retrying,
 * which keeps each partition in order and free of doubles; this transport says what it is waiting for.
 */
#pragma once

#include "outputs/destination.h"

/*
 * Sets the destination's transport. An entry is the key and the ref, each with its length before it, and then the
 * value. It borrows `topic`; `properties` are librdkafka's names and values in turn, and the later ones count.
 */
int kafka_transport_open(struct destination *destination, const char *topic, const string_list *properties,
                         struct error *error);

#include "outputs/transports/transport.h"

#include "core/base/assert.h"

void transport_settle(struct transport *transport, struct output_batch *batch, enum delivery delivery,
                      const char *reason) {
    ASSERT(batch->delivery == DELIVERY_IN_FLIGHT);
    ASSERT(delivery != DELIVERY_QUEUED && delivery != DELIVERY_IN_FLIGHT && delivery != DELIVERY_REFUSED);
    size_t index = 0;
    while (index < transport->in_flight.count && transport->in_flight.items[index] != batch)
        index++;
    ASSERT(index < transport->in_flight.count);
    VECTOR_REMOVE(&transport->in_flight, index, 1);
    batch->delivery = delivery;
    error_format(&batch->reason, "%s", reason ? reason : "");
}

void transport_retry_all(struct transport *transport, const char *reason) {
    while (transport->in_flight.count)
        transport_settle(transport, transport->in_flight.items[0], DELIVERY_RETRY, reason);
}

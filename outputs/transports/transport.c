#include "outputs/transports/transport.h"

void transport_settle(struct transport *transport, struct parcel *parcel, enum fate fate, const char *reason) {
    size_t index = 0;
    while (transport->flying.items[index] != parcel)
        index++;
    VECTOR_REMOVE(&transport->flying, index, 1);
    parcel->fate = fate;
    error_format(&parcel->reason, "%s", reason ? reason : "");
}

void transport_retry_all(struct transport *transport, const char *reason) {
    while (transport->flying.count)
        transport_settle(transport, transport->flying.items[0], FATE_RETRY, reason);
}

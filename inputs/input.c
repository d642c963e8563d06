#include "inputs/input.h"

#include "core/base/thread.h"
#include "core/net/address.h"

const struct input_kind *const input_kinds[] = { &syslog_input,  &tail_input, &otlp_input, &forward_input,
                                                 &journal_input, &self_input, NULL };

int input_listen(struct batch_sink *sink, const char *protocol, const char *option, struct error *error) {
    ASSERT(thread_is(THREAD_MAIN));
    int fd = sink->take_socket(sink, option, error);
    if (fd >= 0)
        sink->announce(sink, protocol, address_of_socket(fd).text);
    return fd;
}

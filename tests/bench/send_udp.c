/*
 * Usage: bench_send_udp FILE PORT RATE COUNT
 * Sends the file's first COUNT lines to loopback as datagrams, RATE a second, and prints the rate that it reached.
 */
#include <arpa/inet.h>
#include <fcntl.h>
#include <stdio.h>
#include <unistd.h>

#include "core/base/clock.h"
#include "core/base/file.h"

#define BURST 50

int main(int argc, char **argv) {
    SCOPED_BUFFER struct buffer lines = { 0 };
    if (argc != 5)
        return 2;
    int64_t rate = strtoll(argv[3], NULL, 10), count = strtoll(argv[4], NULL, 10), sent = 0;
    struct sockaddr_in address = {
        AF_INET, htons((uint16_t)strtol(argv[2], NULL, 10)), { htonl(INADDR_LOOPBACK) }, { 0 }
    };
    SCOPED_FD int fd = socket(AF_INET, SOCK_DGRAM, 0), file = open(argv[1], O_RDONLY);
    if (rate <= 0 || file_read(file, 0, (size_t)count * 300, &lines) < 0 ||
        connect(fd, (struct sockaddr *)&address, sizeof address) < 0)
        return 1;
    int64_t start = clock_steady();
    for (struct span rest = buffer_span(&lines); sent < count && rest.size;) {
        struct mmsghdr headers[BURST];
        struct iovec vectors[BURST];
        unsigned size = 0;
        for (; size < BURST && sent + size < count && rest.size; size++) {
            struct span line = span_split(&rest, '\n');
            vectors[size] = (struct iovec){ (void *)line.data, line.size };
            headers[size] = (struct mmsghdr){ .msg_hdr = { .msg_iov = &vectors[size], .msg_iovlen = 1 } };
        }
        int64_t early = start + sent * SECOND / rate - clock_steady();
        if (early > 0)
            usleep((useconds_t)(early / MICROSECOND));
        if (sendmmsg(fd, headers, size, 0) != (int)size)
            return 1;
        sent += size;
    }
    printf("%.0f\n", (double)sent * SECOND / (double)(clock_steady() - start));
    return sent != count;
}

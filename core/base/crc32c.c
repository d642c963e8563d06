#include "core/base/crc32c.h"

#include <pthread.h>

#include "core/base/wire.h"

#define POLYNOMIAL 0x82f63b78U

/* tables[n][b] is the CRC of byte b followed by n zero bytes. */
static uint32_t tables[8][256];

static void fill_tables(void) {
    for (uint32_t byte = 0; byte < 256; byte++) {
        uint32_t crc = byte;
        for (int bit = 0; bit < 64; bit++) {
            crc = crc & 1 ? crc >> 1 ^ POLYNOMIAL : crc >> 1;
            tables[bit / 8][byte] = crc;
        }
    }
}

uint32_t crc32c_portable(uint32_t crc, struct span bytes) {
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, fill_tables);
    crc = ~crc;
    size_t i = 0;
    for (; i + 8 <= bytes.size; i += 8) {
        uint64_t word = wire_load64(bytes.data + i) ^ crc;
        crc = 0;
        for (int n = 0; n < 8; n++)
            crc ^= tables[7 - n][word >> (8 * n) & 0xff];
    }
    for (; i < bytes.size; i++)
        crc = crc >> 8 ^ tables[0][(crc ^ (unsigned char)bytes.data[i]) & 0xff];
    return ~crc;
}

#ifdef __x86_64__
__attribute__((target("sse4.2"))) static uint32_t crc32c_sse42(uint32_t crc, struct span bytes) {
    uint64_t wide = ~crc;
    size_t i = 0;
    for (; i + 8 <= bytes.size; i += 8)
        wide = __builtin_ia32_crc32di(wide, wire_load64(bytes.data + i));
    crc = (uint32_t)wide;
    for (; i < bytes.size; i++)
        crc = __builtin_ia32_crc32qi(crc, (unsigned char)bytes.data[i]);
    return ~crc;
}
#endif

uint32_t crc32c(uint32_t crc, struct span bytes) {
#ifdef __x86_64__
    if (__builtin_cpu_supports("sse4.2"))
        return crc32c_sse42(crc, bytes);
#endif
    return crc32c_portable(crc, bytes);
}

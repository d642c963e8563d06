/* CRC32C (Castagnoli), by the processor's instruction where it has one. */
#pragma once

#include <stdint.h>

#include "core/base/span.h"

/* Continues `crc`, which is 0 at the start. */
uint32_t crc32c(uint32_t crc, struct span bytes);
/* Computes what crc32c does, without the processor's instruction. */
uint32_t crc32c_portable(uint32_t crc, struct span bytes);

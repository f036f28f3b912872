/* CRC-32C (Castagnoli), as iSCSI and ext4 use it. */
#ifndef COMMON_EFCL_ADAPTIVE_WIRE_CRC32C_H
#define COMMON_EFCL_ADAPTIVE_WIRE_CRC32C_H

#include <stddef.h>
#include <stdint.h>

/* Extends `crc`, which is 0 or the result for the bytes that came before. */
uint32_t crc32c(uint32_t crc, const uint8_t *buf, size_t len);
/* What crc32c() falls back on when the CPU has no instruction for it. */
uint32_t crc32c_portable(uint32_t crc, const uint8_t *buf, size_t len);

#endif

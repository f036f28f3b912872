/* Consistent Overhead Byte Stuffing (Cheshire and Baker): frees the zero byte to end a frame. */
#ifndef COMMON_EFCL_ADAPTIVE_WIRE_COBS_H
#define COMMON_EFCL_ADAPTIVE_WIRE_COBS_H

#include <stddef.h>
#include <stdint.h>

#define COBS_SIZE(len) ((len) + (len) / 254 + 1) /* the most that `len` bytes become */

/* Returns how many bytes it wrote, none of them zero. */
size_t cobs_encode(uint8_t *out, const uint8_t *in, size_t len);
/* `in` holds no zero. Returns how many bytes it wrote, which is under `len`, or 0 if malformed. */
size_t cobs_decode(uint8_t *out, const uint8_t *in, size_t len);

#endif

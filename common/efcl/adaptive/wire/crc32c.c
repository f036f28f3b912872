#include "common/efcl/adaptive/wire/crc32c.h"

#include <endian.h>
#include <string.h>

#if defined(__x86_64__)
#include <nmmintrin.h>
#define CPU_TARGET __attribute__((target("sse4.2")))
#define CPU_HAS_CRC() __builtin_cpu_supports("sse4.2")
#define CPU_CRC_WORD _mm_crc32_u64
#define CPU_CRC_BYTE _mm_crc32_u8
#elif defined(__aarch64__) && (defined(__ARM_FEATURE_CRC32) || !defined(__clang__))
#include <arm_acle.h>
#include <sys/auxv.h>
#ifdef __ARM_FEATURE_CRC32
#define CPU_TARGET
#else
#define CPU_TARGET __attribute__((target("+crc")))
#endif
#define CPU_HAS_CRC() (getauxval(AT_HWCAP) & HWCAP_CRC32)
#define CPU_CRC_WORD __crc32cd
#define CPU_CRC_BYTE __crc32cb
#endif

#define POLYNOMIAL 0x82f63b78U /* bit-reversed */

static uint64_t load_word(const uint8_t *buf)
{
	uint64_t word;

	memcpy(&word, buf, sizeof(word));
	return le64toh(word);
}

/* table[k][b] is the remainder of byte b followed by k zero bytes. */
static void make_table(uint32_t table[8][256])
{
	for (uint32_t byte = 0; byte < 256; byte++) {
		uint32_t crc = byte;

		for (int k = 0; k < 8; k++) {
			for (int bit = 0; bit < 8; bit++)
				crc = crc >> 1 ^ (crc & 1 ? POLYNOMIAL : 0);
			table[k][byte] = crc;
		}
	}
}

uint32_t crc32c_portable(uint32_t crc, const uint8_t *buf, size_t len)
{
	static uint32_t table[8][256];

	if (table[0][1] == 0)
		make_table(table);
	crc = ~crc;
	for (; len >= 8; buf += 8, len -= 8) {
		uint64_t word = load_word(buf) ^ crc;

		crc = 0;
#pragma GCC unroll 8
		for (int i = 0; i < 8; i++)
			crc ^= table[7 - i][word >> 8 * i & 0xff];
	}
	for (; len > 0; buf++, len--)
		crc = crc >> 8 ^ table[0][(crc ^ *buf) & 0xff];
	return ~crc;
}

#ifdef CPU_TARGET
CPU_TARGET static uint32_t by_instruction(uint32_t crc, const uint8_t *buf, size_t len)
{
	crc = ~crc;
	for (; len >= 8; buf += 8, len -= 8)
		crc = (uint32_t)CPU_CRC_WORD(crc, load_word(buf));
	for (; len > 0; buf++, len--)
		crc = CPU_CRC_BYTE(crc, *buf);
	return ~crc;
}
#endif

uint32_t crc32c(uint32_t crc, const uint8_t *buf, size_t len)
{
#ifdef CPU_TARGET
	if (CPU_HAS_CRC())
		return by_instruction(crc, buf, len);
#endif
	return crc32c_portable(crc, buf, len);
}

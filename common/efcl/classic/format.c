#include "common/efcl/classic/format.h"

#include <string.h>

#include "common/efcl/chars.h"
#include "common/xalloc.h"

/*
 * Without the five reserved characters a byte has 251 values, and 251 is prime. So the checks are
 * Reed-Solomon codes over the integers modulo 251. They need no escapes and use every value, and n
 * check bytes detect any change to at most n bytes.
 */
#define FIELD 251U
#define BLOCK_CHECKS (CLASSIC_BLOCK - CLASSIC_DATA)
#define MESSAGE_CHECKS 4
#define DIGIT_ZERO 040

/*
 * The coefficients of the generator polynomial (x - 6)(x - 6^2)...(x - 6^n), highest power first
 * and without the leading 1.
 */
static const uint8_t block_generator[BLOCK_CHECKS] = {209, 216};
static const uint8_t message_generator[MESSAGE_CHECKS] = {203, 37, 240, 25};

_Static_assert(CHAR_NULL == 0 && CHAR_MAF - CHAR_SYN == 3, "symbol_of() skips two runs");

enum {
	FROM = 1 << 0,
	TO = 1 << 1,
	COUNT = 1 << 2,
	STAMP = 1 << 3,
	ECHO = 1 << 4,
};

/* The fields of a message, in the order in which they are sent. */
static const struct field {
	unsigned bit;
	size_t offset, digits;
} fields[] = {
	{FROM, offsetof(struct classic_message, from), 4},
	{TO, offsetof(struct classic_message, to), 4},
	{COUNT, offsetof(struct classic_message, count), 2},
	{STAMP, offsetof(struct classic_message, stamp), 2},
	{ECHO, offsetof(struct classic_message, echo), 2},
};

static const struct layout {
	enum classic_kind kind;
	unsigned fields;
	const char *name;
	size_t inits;
} layouts[] = {
	{CLASSIC_HOST_HELLO, FROM | TO | STAMP | ECHO, "host hello", CLASSIC_INITS},
	{CLASSIC_DCC_HELLO, FROM | TO | STAMP | ECHO, "DCC hello", CLASSIC_INITS},
	{CLASSIC_ZERO, FROM | TO | STAMP | ECHO, "zero", 0},
	{CLASSIC_RTR, FROM | COUNT | STAMP, "RTR", 0},
	{CLASSIC_RTR_REPLY, FROM | COUNT | STAMP, "RTR in reply", 0},
	{CLASSIC_RTA, FROM | COUNT | ECHO, "RTA", 0},
};

static const uint8_t preamble[] = {CHAR_NULL, CHAR_NULL, CHAR_NULL, CHAR_SYN, CHAR_MAF};

bool classic_reserved(uint8_t c)
{
	return c == CHAR_NULL || (c >= CHAR_SYN && c <= CHAR_MAF);
}

/* symbol_of() numbers the unreserved bytes from 0 to 250, and byte_of() is its inverse. */
static unsigned symbol_of(uint8_t c)
{
	return c < CHAR_SYN ? c - 1U : c - 5U;
}

static uint8_t byte_of(unsigned symbol)
{
	return symbol + 1 < CHAR_SYN ? symbol + 1 : symbol + 5;
}

/* Stores in `check` the remainder of `data` divided by `generator`, plus the digits of `key`. */
static void compute_check(uint8_t *check, const uint8_t *generator, size_t checks,
			  const uint8_t *data, size_t len, uint32_t key)
{
	unsigned rest[MESSAGE_CHECKS + 1] = {0};

	for (size_t i = 0; i < len; i++) {
		unsigned quotient = (symbol_of(data[i]) + rest[0]) % FIELD;

		for (size_t j = 0; j < checks; j++)
			rest[j] = (rest[j + 1] + (FIELD - quotient) * generator[j]) % FIELD;
	}
	for (size_t j = checks; j-- > 0; key /= FIELD)
		check[j] = byte_of((rest[j] + key % FIELD) % FIELD);
}

static bool any_reserved(const uint8_t *buf, size_t len)
{
	for (size_t i = 0; i < len; i++)
		if (classic_reserved(buf[i]))
			return true;
	return false;
}

void classic_block_add_check(uint8_t block[CLASSIC_BLOCK], uint32_t from, uint64_t count)
{
	compute_check(block + CLASSIC_DATA, block_generator, BLOCK_CHECKS, block, CLASSIC_DATA,
		      from + (uint32_t)(count % CLASSIC_MODULUS));
}

bool classic_block_valid(const uint8_t block[CLASSIC_BLOCK], uint32_t from, uint64_t count)
{
	uint8_t expected[CLASSIC_BLOCK];

	if (any_reserved(block, CLASSIC_DATA))
		return false;
	memcpy(expected, block, CLASSIC_DATA);
	classic_block_add_check(expected, from, count);
	return memcmp(expected, block, CLASSIC_BLOCK) == 0;
}

static const struct layout *find_layout(unsigned kind)
{
	for (size_t i = 0; i < NELEM(layouts); i++)
		if (layouts[i].kind == kind)
			return &layouts[i];
	return NULL;
}

size_t classic_message_write(uint8_t buf[CLASSIC_MESSAGE_MAX], const struct classic_message *m)
{
	const struct layout *layout = find_layout(m->kind);
	uint8_t *body = buf + layout->inits + sizeof(preamble), *p = body;

	memset(buf, CHAR_INIT, layout->inits);
	memcpy(buf + layout->inits, preamble, sizeof(preamble));
	*p++ = m->kind;
	for (const struct field *f = fields; f < fields + NELEM(fields); f++) {
		uint32_t value;

		if (!(layout->fields & f->bit))
			continue;
		memcpy(&value, (const char *)m + f->offset, sizeof(value));
		for (size_t i = f->digits; i-- > 0; value /= CLASSIC_RADIX)
			p[i] = DIGIT_ZERO + value % CLASSIC_RADIX;
		p += f->digits;
	}
	compute_check(p, message_generator, MESSAGE_CHECKS, body, p - body, 0);
	return p + MESSAGE_CHECKS - buf;
}

size_t classic_message_length(uint8_t kind)
{
	const struct layout *layout = find_layout(kind);
	size_t len = 1 + MESSAGE_CHECKS;

	if (layout == NULL)
		return 0;
	for (const struct field *f = fields; f < fields + NELEM(fields); f++)
		if (layout->fields & f->bit)
			len += f->digits;
	return len;
}

bool classic_message_parse(struct classic_message *m, const uint8_t *buf)
{
	const struct layout *layout = find_layout(buf[0]);
	const uint8_t *p = buf + 1;
	uint8_t check[MESSAGE_CHECKS];

	if (layout == NULL)
		return false;
	*m = (struct classic_message){.kind = layout->kind};
	for (const struct field *f = fields; f < fields + NELEM(fields); f++) {
		uint32_t value = 0;

		if (!(layout->fields & f->bit))
			continue;
		for (size_t i = 0; i < f->digits; i++, p++) {
			if (*p < DIGIT_ZERO)
				return false;
			value = value * CLASSIC_RADIX + (*p - DIGIT_ZERO);
		}
		memcpy((char *)m + f->offset, &value, sizeof(value));
	}
	compute_check(check, message_generator, MESSAGE_CHECKS, buf, p - buf, 0);
	return m->from != 0 && memcmp(check, p, sizeof(check)) == 0;
}

const char *classic_message_name(enum classic_kind kind)
{
	return find_layout(kind)->name;
}

/* The classic EFCL. A forgery is a block, or a message near to a side's latest, with its check. */
#include <string.h>

#include "common/efcl/classic/reader.h"
#include "tests/fuzz/tap.h"

static struct side {
	struct classic_reader reader;
	struct classic_message latest;
} sides[2];

static void watch(int side, const uint8_t *wire, size_t len)
{
	struct classic_reader *reader = &sides[side].reader;

	for (size_t i = 0; i < len; i++)
		if (classic_reader_put(reader, wire[i]) == CLASSIC_ITEM_MESSAGE)
			sides[side].latest = reader->message;
}

/* Odd numbers count down. */
static uint32_t near(uint32_t truth, uint32_t modulus, struct script *script)
{
	uint32_t number = script_number(script), distance = number / 2 % modulus;

	return (uint32_t)(((uint64_t)truth + (number & 1 ? modulus - distance : distance)) %
			  modulus);
}

static size_t forge_blocks(const struct classic_reader *reader, struct script *script,
			   uint8_t *wire)
{
	uint32_t first = near(reader->next, CLASSIC_MODULUS, script);
	size_t count = 1 + script_byte(script) % (2 * CLASSIC_ENVELOPES);

	memset(wire, 'y', count * CLASSIC_BLOCK);
	for (size_t i = 0; i < count; i++)
		classic_block_add_check(wire + i * CLASSIC_BLOCK, reader->from, first + i);
	return count * CLASSIC_BLOCK;
}

static size_t forge(int side, struct script *script, uint8_t wire[TAP_FORGERY_MAX])
{
	static const char kinds[] = "HDZRrA";
	const struct side *self = &sides[side], *other = &sides[!side];
	size_t kind = script_byte(script) % sizeof(kinds);
	struct classic_message m = {.kind = kinds[kind]};

	if (kinds[kind] == '\0')
		return forge_blocks(&self->reader, script, wire);
	m.count =
		near((m.kind == CLASSIC_RTA ? self : other)->reader.next, CLASSIC_MODULUS, script);
	m.echo = near(other->latest.stamp, CLASSIC_MODULUS, script);
	m.stamp = near(self->latest.stamp, CLASSIC_MODULUS, script);
	m.from = near(self->latest.from, CLASSIC_NONCES, script);
	m.to = near(other->latest.from, CLASSIC_NONCES, script);
	return classic_message_write(wire, &m);
}

void fuzz_one(struct script *script)
{
	static const struct forger forger = {EFCL_CLASSIC, watch, forge, NULL};

	memset(sides, 0, sizeof(sides));
	tap_run(&forger, script);
}

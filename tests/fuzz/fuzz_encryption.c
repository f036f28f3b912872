/*
 * The encryption stage, with real TLS at both ends. The script decides what becomes of the bytes
 * between them, from the first of the handshake on. OpenSSL's random numbers differ in each run,
 * but the lengths of its messages don't.
 */
#include <sys/param.h>

#include "common/efcl/adaptive/delivery.h"
#include "tests/fuzz/fuzz.h"
#include "tests/sim/keys.h"

#define MEMORY_MAX (4 << 20)
#define BYTES_MAX 100000 /* that an end sends, which keeps one input's time short */

static struct end {
	struct efcl efcl;
	struct encryption *encryption;
	struct buffer stream; /* all that it has sent */
	size_t passed;        /* how much of that the script has dealt with */
	size_t written;       /* plain bytes */
	bool failed;
} ends[2];

static struct keys *keys;
static bool honest;

static struct end *peer_of(const struct end *end)
{
	return &ends[end == &ends[0]];
}

static uint8_t plain_byte(const struct end *from, size_t offset)
{
	return (uint8_t)(offset % 251 + (from == &ends[0] ? 100 : 0));
}

static void deliver(void *arg, const uint8_t *data, size_t len, usec now)
{
	struct end *end = arg;
	size_t offset = end->efcl.stats.stream_received - len;

	require(end->efcl.stats.up && !end->failed && offset + len <= peer_of(end)->written);
	for (size_t i = 0; i < len; i++)
		require(data[i] == plain_byte(peer_of(end), offset + i));
}

static void event(void *arg, enum efcl_event what, const char *why)
{
	struct end *end = arg;

	require(!end->failed);
	end->failed = what != EFCL_UP;
	require(!end->failed || (!honest && fuzz_printable(why, strlen(why))));
}

static void collect(struct end *end)
{
	uint8_t buf[4096];
	size_t len;

	while ((len = encryption_take(end->encryption, buf, sizeof(buf))) > 0)
		buffer_add(&end->stream, buf, len);
}

static void arrive(struct end *end, const uint8_t *data, size_t len)
{
	if (len > 0)
		require(delivery_take(&end->efcl, end->encryption, NULL, data, len, 0));
	collect(end);
}

/* Gives the peer up to `len` bytes of an end's stream from `offset`, and returns how many. */
static size_t copy_to(struct end *to, const struct end *from, size_t offset, size_t len)
{
	len = MIN(len, from->stream.len - offset);
	if (len > 0)
		arrive(to, buffer_data(&from->stream) + offset, len);
	return len;
}

static void pass(struct end *end, size_t len)
{
	end->passed += copy_to(peer_of(end), end, end->passed, len);
}

static void write_plain(struct end *end, size_t len)
{
	static uint8_t plain[COMPRESS_OUTPUT_MAX];

	if (!encryption_established(end->encryption) || end->written > BYTES_MAX)
		return;
	len = 1 + len % sizeof(plain);
	for (size_t i = 0; i < len; i++)
		plain[i] = plain_byte(end, end->written++);
	encryption_write(end->encryption, plain, len, 0);
	collect(end);
}

static void act(struct script *script)
{
	uint8_t op = script_byte(script);
	struct end *end = &ends[op & 1];
	size_t number = script_number(script), waiting = end->stream.len - end->passed;
	struct bytes bytes;

	op = op >> 1 & 7;
	honest &= op < 3;
	if (op < 2) {
		pass(end, op == 0 ? SIZE_MAX : number);
	} else if (op == 2) {
		write_plain(end, number);
	} else if (op == 3) {
		end->passed += MIN(number, waiting);
	} else if (op == 4 && waiting > 0) {
		end->stream.memory[end->passed + number % waiting] ^= script_byte(script);
	} else if (op == 5) {
		bytes = script_take(script, number % 256);
		arrive(peer_of(end), bytes.data, bytes.len);
	} else { /* a replay, either to the peer or back to the sender */
		copy_to(op == 6 ? peer_of(end) : end, end, number % (end->stream.len + 1),
			script_number(script));
	}
}

static void remove_keys(void)
{
	keys_destroy(keys);
}

void fuzz_one(struct script *script)
{
	size_t memory;

	if (keys == NULL) {
		keys = keys_create();
		atexit(remove_keys);
	}
	memory = fuzz_memory();
	honest = true;
	for (int side = 0; side < 2; side++) {
		struct end *end = &ends[side];

		*end = (struct end){.efcl = {.config.cipher = keys->ciphers[side],
					     .user = {.deliver = deliver, .event = event},
					     .arg = end}};
		end->encryption = encryption_create(&end->efcl, false, 0);
		collect(end);
	}
	while (script->left > 0)
		act(script);
	require(fuzz_memory() < memory + MEMORY_MAX);
	for (int i = 0; i < 4; i++)
		pass(&ends[i % 2], SIZE_MAX);
	for (struct end *end = ends; end < ends + 2; end++) {
		/* An end that isn't up must have a time at which it starts afresh. */
		require(end->efcl.stats.up == (encryption_deadline(end->encryption) == NEVER));
		require(!honest || (end->efcl.stats.up &&
				    end->efcl.stats.stream_received == peer_of(end)->written));
		encryption_destroy(end->encryption);
		buffer_free(&end->stream);
	}
}

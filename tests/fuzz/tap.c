#include "tests/fuzz/tap.h"

#include <string.h>
#include <sys/param.h>

#include "common/queue.h"
#include "common/xalloc.h"

#define MEMORY_MAX (16 << 20) /* for both ends, with their compressors */
#define TURNS_MAX 400         /* these two keep one input's time short */
#define BYTES_MAX 200000
#define RECOVERY (120 * SEC)

static struct end {
	struct efcl *efcl;
	struct queue wire; /* what it has sent, on its way */
	size_t backlog;    /* of its user */
	bool started, held, up;
} ends[2];

static struct {
	const struct forger *forger;
	usec now;
	size_t turns, bytes;
} tap;

static uint8_t buf[EFCL_TRANSMIT_ROOM];

static size_t fill(void *arg, uint8_t *data, size_t room, usec now)
{
	struct end *end = arg;
	size_t len = MIN(room, end->backlog);

	require(end->started && room > 0);
	end->backlog -= len;
	if (tap.forger->profile == EFCL_CLASSIC)
		len = room;
	memset(data, 'x', len);
	return len;
}

static void deliver(void *arg, const uint8_t *data, size_t len, usec now)
{
	require(((struct end *)arg)->started);
	fuzz_touch(data, len);
}

static void event(void *arg, enum efcl_event what, const char *why)
{
	struct end *end = arg;

	end->started |= what == EFCL_START;
	if (what != EFCL_FAULT && what != EFCL_HINT)
		end->up = what == EFCL_UP;
	if (what != EFCL_START && what != EFCL_UP)
		require(fuzz_printable(why, strlen(why)));
}

/* Whatever an end has been told, it has its say and then can sleep. */
static void transmit(int side)
{
	struct end *end = &ends[side];
	size_t len;

	do {
		len = efcl_transmit(end->efcl, buf, tap.now);
		tap.forger->watch(side, buf, len);
		queue_put(&end->wire, buf, len);
		tap.bytes += len;
	} while (len > EFCL_TRANSMIT_ROOM / 2);
	require(efcl_deadline(end->efcl) > tap.now);
}

static void arrive(int side, const uint8_t *data, size_t len)
{
	efcl_receive(ends[!side].efcl, data, len, tap.now);
	transmit(!side);
}

static void pass(int side, size_t len)
{
	len = MIN(MIN(len, sizeof(buf)), ends[side].wire.len);
	if (len == 0)
		return;
	queue_take(&ends[side].wire, buf, len);
	arrive(side, buf, len);
}

/* Runs the next moment at which anything happens. A wire takes a millisecond. */
static void turn(usec until)
{
	usec next = until;

	for (int side = 0; side < 2; side++) {
		next = MIN(next, efcl_deadline(ends[side].efcl));
		if (ends[side].wire.len > 0 && !ends[side].held)
			next = MIN(next, tap.now + MSEC);
	}
	tap.now = next;
	tap.turns++;
	for (int side = 0; side < 2; side++) {
		transmit(side);
		if (!ends[side].held)
			pass(side, SIZE_MAX);
	}
}

static bool spent(void)
{
	return tap.turns > TURNS_MAX || tap.bytes > BYTES_MAX;
}

static void run(usec duration)
{
	for (usec until = tap.now + duration; tap.now < until && !spent();)
		turn(until);
}

static void forge(int side, struct script *script)
{
	size_t len = tap.forger->forge(side, script, buf);

	tap.forger->watch(side, buf, len);
	tap.bytes += len;
	arrive(side, buf, len);
}

static void lose(int side, size_t len)
{
	queue_drop(&ends[side].wire, MIN(len, ends[side].wire.len));
}

/* What an end has sent comes back to it. */
static void loop_back(int side)
{
	queue_append(&ends[!side].wire, &ends[side].wire);
}

static void reconnect(int side)
{
	efcl_disconnect(ends[side].efcl, "the wire is cut", tap.now);
	efcl_connect(ends[side].efcl, tap.now);
}

static void act(struct script *script)
{
	uint8_t op = script_byte(script);
	int side = op & 1;
	struct bytes noise;

	switch (op >> 1 & 15) {
	case 0:
		run(script_number(script) % 100000 * MSEC);
		break;
	case 1: /* as when the process is stopped */
		tap.now += (usec)script_number(script) * (side ? MSEC : 1);
		transmit(!side);
		break;
	case 2:
		ends[side].backlog = script_number(script);
		break;
	case 3:
		ends[side].held = !ends[side].held;
		break;
	case 4:
		pass(side, script_number(script));
		break;
	case 5:
		lose(side, script_number(script));
		break;
	case 6:
		noise = script_take(script, script_byte(script) % 32);
		arrive(side, noise.data, noise.len);
		break;
	case 7:
		reconnect(side);
		break;
	case 8:
		efcl_restart(ends[side].efcl, tap.now);
		break;
	case 9:
		loop_back(side);
		break;
	default:
		forge(side, script);
	}
	transmit(side);
}

/* Nothing that was said can keep two honest ends from a new session. */
static void recover(void)
{
	usec until = tap.now + RECOVERY;

	for (int side = 0; side < 2; side++) {
		queue_clear(&ends[side].wire);
		ends[side] = (struct end){.efcl = ends[side].efcl};
		efcl_restart(ends[side].efcl, tap.now);
		reconnect(side);
	}
	for (int side = 0; side < 2; side++)
		transmit(side);
	while (!ends[0].up || !ends[1].up) {
		require(tap.now < until);
		turn(until);
	}
}

void tap_run(const struct forger *forger, struct script *script)
{
	static const struct efcl_user user = {fill, deliver, event};
	static const uint32_t rates[] = {0, 30, 600, 11520, 1000000};
	size_t memory = fuzz_memory();
	uint8_t setup = script_byte(script);
	struct efcl_config config = {
		.profile = forger->profile,
		.rate = rates[setup % NELEM(rates)],
		.compress = setup == UINT8_MAX, /* seldom, since it is slow to start */
	};
	struct efcl_stats stats;

	if (forger->configure != NULL)
		forger->configure(&config, script);
	tap.forger = forger;
	tap.now = 0;
	tap.turns = tap.bytes = 0;
	for (int side = 0; side < 2; side++) {
		config.host = side;
		config.console = config.host ? NULL : config.console;
		config.seed = 1 + (uint64_t)side;
		ends[side] = (struct end){0};
		ends[side].efcl = efcl_create(&config, &user, &ends[side], tap.now);
		efcl_connect(ends[side].efcl, tap.now);
		transmit(side);
	}
	while (script->left > 0 && !spent())
		act(script);
	require(fuzz_memory() < memory + MEMORY_MAX);
	efcl_stats(ends[0].efcl, &stats);
	require(stats.round_trip >= 0);
	recover();
	for (int side = 0; side < 2; side++) {
		efcl_destroy(ends[side].efcl);
		queue_clear(&ends[side].wire);
	}
}

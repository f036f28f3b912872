#include "tests/sim/pair.h"

#include <stdlib.h>
#include <sys/param.h>

#include "common/efcl/prng.h"
#include "common/xalloc.h"

#define EPOCH (1000 * SEC) /* not zero, which would hide a time that was never set */
#define LATE_ONE_IN 4

struct pair *pair_create(const struct wire_config *line, uint64_t seed)
{
	struct pair *pair = xcalloc(1, sizeof(*pair));

	pair->now = EPOCH;
	pair->prng = seed;
	for (int side = 0; side < 2; side++)
		pair->ends[side].wire = wire_create(line, prng_next(&pair->prng), pair->now);
	wire_pair(pair->ends[0].wire, pair->ends[1].wire);
	return pair;
}

void pair_destroy(struct pair *pair)
{
	for (int side = 0; side < 2; side++) {
		efcl_destroy(pair->ends[side].efcl);
		wire_destroy(pair->ends[side].wire);
	}
	free(pair);
}

void pair_boot(struct pair *pair, enum pair_side side, const struct efcl_config *config,
	       const struct efcl_user *user, void *arg)
{
	struct pair_end *end = &pair->ends[side];

	end->config = *config;
	end->config.host = side == PAIR_HOST;
	end->user = *user;
	end->arg = arg;
	pair_reboot(pair, side);
}

void pair_reboot(struct pair *pair, enum pair_side side)
{
	struct pair_end *end = &pair->ends[side];

	efcl_destroy(end->efcl);
	end->config.seed = prng_next(&pair->prng);
	end->efcl = efcl_create(&end->config, &end->user, end->arg, pair->now);
	if (!pair->cut)
		efcl_connect(end->efcl, pair->now);
	end->kicked = true;
}

void pair_cut(struct pair *pair)
{
	pair->cut = true;
	for (int side = 0; side < 2; side++) {
		wire_clear(pair->ends[side].wire);
		if (pair->ends[side].efcl != NULL)
			efcl_disconnect(pair->ends[side].efcl, "cut", pair->now);
	}
}

void pair_reconnect(struct pair *pair)
{
	pair->cut = false;
	for (int side = 0; side < 2; side++) {
		if (pair->ends[side].efcl != NULL)
			efcl_connect(pair->ends[side].efcl, pair->now);
		pair->ends[side].kicked = true;
	}
}

void pair_set_outage(struct pair *pair, bool out)
{
	for (int side = 0; side < 2; side++)
		wire_set_outage(pair->ends[side].wire, out);
}

void pair_kick(struct pair *pair, enum pair_side side)
{
	pair->ends[side].kicked = true;
}

static usec end_deadline(const struct pair *pair, const struct pair_end *end)
{
	if (end->efcl == NULL)
		return NEVER;
	return end->kicked ? pair->now : efcl_deadline(end->efcl);
}

/* Calls efcl_transmit() only when efcl.h says to, so that a missing deadline shows as a stall. */
static void run_end(struct pair *pair, struct pair_end *end, struct wire *incoming)
{
	static uint8_t buf[EFCL_TRANSMIT_ROOM];
	size_t len;

	if (pair->now < end->asleep_until)
		return;
	while ((len = wire_receive(incoming, buf, sizeof(buf), pair->now)) > 0) {
		if (end->efcl != NULL)
			efcl_receive(end->efcl, buf, len, pair->now);
		end->kicked = true;
	}
	if (end_deadline(pair, end) > pair->now)
		return;
	end->kicked = false;
	do {
		len = efcl_transmit(end->efcl, buf, pair->now);
		wire_send(end->wire, buf, len, pair->now);
	} while (len > EFCL_TRANSMIT_ROOM / 2);
	if (pair->lateness > 0 && len > 0 && prng_next(&pair->prng) % LATE_ONE_IN == 0)
		end->asleep_until = pair->now + prng_between(&pair->prng, 0, pair->lateness);
}

bool pair_step(struct pair *pair, usec until)
{
	usec next = NEVER;

	for (int side = 0; side < 2; side++) {
		const struct pair_end *end = &pair->ends[side];
		usec due = MIN(end_deadline(pair, end), wire_deadline(pair->ends[!side].wire));

		next = MIN(next, MAX(due, end->asleep_until));
	}
	/* Each step takes a microsecond, so that even a perfect wire lets time pass. */
	next = MAX(next, pair->now + 1);
	if (next > until) {
		pair->now = MAX(pair->now, until);
		return false;
	}
	pair->now = next;
	for (int side = 0; side < 2; side++)
		run_end(pair, &pair->ends[side], pair->ends[!side].wire);
	return true;
}

void pair_run(struct pair *pair, usec duration)
{
	usec until = pair->now + duration;

	while (pair_step(pair, until))
		continue;
}

bool pair_run_until(struct pair *pair, bool (*done)(void *arg), void *arg, usec limit)
{
	usec until = pair->now + limit;

	while (!done(arg))
		if (!pair_step(pair, until))
			return done(arg);
	return true;
}

#include "tests/sim/classic_rig.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "common/efcl/classic/format.h"
#include "common/efcl/prng.h"
#include "common/xalloc.h"
#include "tests/unit/unit.h"

/* Each stream begins with its number, so that data from an earlier session is recognised. */
static void make_block(uint8_t *buf, const struct rig_user *from, unsigned stream, uint64_t offset)
{
	uint64_t prng = from->rig->seed << 48 ^ (uint64_t)(stream * 2 + from->side) << 32 ^ offset;

	for (size_t i = 0; i < CLASSIC_DATA; i++) {
		do
			buf[i] = prng_next(&prng);
		while (classic_reserved(buf[i]));
	}
	if (offset == 0) {
		buf[0] = 0200 | stream >> 7;
		buf[1] = 0200 | stream;
	} else if (from->text != NULL) {
		memcpy(buf, from->text, strlen(from->text));
	}
}

static size_t fill(void *arg, uint8_t *buf, size_t room, usec now)
{
	struct rig_user *user = arg;

	assert_int_equal(room, CLASSIC_DATA);
	assert_int_not_equal(user->starts, 0);
	make_block(buf, user, user->starts, user->sent);
	user->sent += room;
	return room;
}

static void deliver(void *arg, const uint8_t *buf, size_t len, usec now)
{
	struct rig_user *user = arg;
	uint8_t expected[CLASSIC_DATA];

	assert_int_equal(len, CLASSIC_DATA);
	assert_true(user->up);
	if (user->received == 0 && user->rig->count_wrong) {
		user->hearing = 1; /* the number in the block may be damaged */
	} else if (user->received == 0) {
		unsigned stream = (buf[0] & 0177) << 7 | (buf[1] & 0177);

		assert_true(stream > user->hearing);
		user->hearing = stream;
	}
	make_block(expected, &user->rig->users[!user->side], user->hearing, user->received);
	if (user->rig->count_wrong)
		user->wrong_blocks += memcmp(buf, expected, len) != 0;
	else
		assert_memory_equal(buf, expected, len);
	user->received += len;
}

static void event(void *arg, enum efcl_event what, const char *why)
{
	struct rig_user *user = arg;

	assert_int_equal(why != NULL, what != EFCL_START && what != EFCL_UP);
	if (what == EFCL_FAULT) {
		user->faults++;
		snprintf(user->fault, sizeof(user->fault), "%s", why);
		return;
	}
	user->up = what == EFCL_UP;
	user->downs += what == EFCL_DOWN;
	if (what == EFCL_START) {
		user->starts++;
		user->sent = user->received = user->rig->goals[user->side] = 0;
	}
}

struct rig *rig_create(const struct wire_config *line, uint64_t seed)
{
	struct rig *rig = xcalloc(1, sizeof(*rig));

	rig->pair = pair_create(line, seed);
	rig->seed = seed;
	for (int side = 0; side < 2; side++)
		rig->users[side] = (struct rig_user){.rig = rig, .side = side};
	return rig;
}

void rig_boot(struct rig *rig, enum pair_side side, uint32_t rate)
{
	static const struct efcl_user user = {fill, deliver, event};
	struct efcl_config config = {.profile = EFCL_CLASSIC, .rate = rate};

	pair_boot(rig->pair, side, &config, &user, &rig->users[side]);
}

struct rig *rig_start(const struct wire_config *line, uint64_t seed)
{
	struct rig *rig = rig_create(line, seed);

	rig_boot(rig, PAIR_DCC, line->rate);
	rig_boot(rig, PAIR_HOST, line->rate);
	rig_flow(rig, 1, 120 * SEC);
	return rig;
}

void rig_destroy(struct rig *rig)
{
	pair_destroy(rig->pair);
	free(rig);
}

void rig_aim(struct rig *rig, uint64_t bytes)
{
	for (int side = 0; side < 2; side++)
		rig->goals[side] = rig->users[side].received + bytes;
}

bool rig_arrived(void *arg)
{
	const struct rig *rig = arg;

	for (int side = 0; side < 2; side++) {
		const struct rig_user *user = &rig->users[side];

		if (!user->up || user->received == 0 || user->received < rig->goals[side] ||
		    user->hearing != rig->users[!side].starts)
			return false;
	}
	return true;
}

void rig_flow(struct rig *rig, uint64_t bytes, usec limit)
{
	rig_aim(rig, bytes);
	assert_true(pair_run_until(rig->pair, rig_arrived, rig, limit));
}

void rig_configure(struct rig *rig, const struct wire_config *line)
{
	for (int side = 0; side < 2; side++)
		wire_configure(rig->pair->ends[side].wire, line);
}

struct efcl_stats rig_stats(const struct rig *rig, enum pair_side side)
{
	struct efcl_stats stats;

	efcl_stats(rig->pair->ends[side].efcl, &stats);
	return stats;
}

void rig_assert_starts(const struct rig *rig, unsigned starts)
{
	for (int side = 0; side < 2; side++) {
		assert_int_equal(rig->users[side].starts, starts);
		assert_int_equal(rig->users[side].faults, 0);
	}
}

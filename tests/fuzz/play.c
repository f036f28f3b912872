#include "tests/fuzz/play.h"

#include <stdlib.h>
#include <string.h>

#include "tests/fuzz/fake_daemon.h"
#include "tests/fuzz/fake_loop.h"

#define ACTS_MAX 300 /* keeps one input's time short */

#define POOL_MAX (8 << 20) /* the replies and events that clients may leave unread are most */
#define MEMORY_MAX (64 << 20)

static size_t acts;

struct bytes play_bytes(struct script *script)
{
	static uint8_t repeated[16384];
	uint8_t count = script_byte(script);
	struct bytes bytes = script_take(script, count < 0xf8 ? count % 64 : 1);
	size_t len = sizeof(repeated) >> (0xff - count) % 8;

	if (count < 0xf8 || bytes.len == 0)
		return bytes;
	acts += len / 1024;
	memset(repeated, bytes.data[0], len);
	return (struct bytes){repeated, len};
}

static void act_as_peer(struct link *link, uint8_t letter, struct script *script)
{
	uint32_t args[CONTROL_ARGS_MAX] = {script_number(script) % CHANNEL_COUNT};
	enum control code;
	struct bytes bytes;

	switch (letter) {
	case 'd':
		bytes = play_bytes(script);
		peer_data(link, args[0], bytes.data, bytes.len);
		break;
	case 'k':
		code = CTL_TAG + script_byte(script) % (CTL_SUBI - CTL_TAG + 1);
		peer_mark(link, args[0], code, script_number(script));
		break;
	case 'j': /* the marks that need a feature */
		code = script_byte(script) % 2 ? CTL_CHANGE : CTL_PTY;
		peer_mark(link, args[0], code, script_number(script));
		break;
	case 's':
		args[1] = script_byte(script) % (SIGNAL_KINDS + 1);
		peer_signal(link, args[0], args[1], script_number(script));
		break;
	default:
		for (size_t i = 1; i < CONTROL_ARGS_MAX; i++)
			args[i] = script_number(script);
		peer_control(link, CTL_RER, args);
	}
}

static void act(const struct player *player, struct script *script)
{
	struct link *link = player->link();
	uint8_t letter = script_byte(script);
	char *line;

	switch (letter) {
	case 'd': /* data, a mark, a signal or RER, for a channel */
	case 'k':
	case 'j':
	case 's':
	case 'e':
		act_as_peer(link, letter, script);
		break;
	case 'm':
		line = script_text(script, '\n');
		peer_say(link, "%s", line);
		free(line);
		break;
	case 'n':
		peer_start(link);
		break;
	case 'h':
		peer_view(link)->deaf = !peer_view(link)->deaf;
		peer_listen(link);
		break;
	case 'u':
		peer_view(link)->down = !peer_view(link)->down;
		break;
	case 't':
		fake_loop_run(MSEC << script_byte(script) % 13);
		acts += 10;
		break;
	case 'l':
		fake_daemon_reload();
		acts += 10;
		break;
	case '.':
		fake_loop_settle();
		break;
	default:
		player->act(letter, script);
	}
}

void play(const struct player *player, struct script *script)
{
	size_t memory = fuzz_memory();

	for (acts = 0; script->left > 0 && acts < ACTS_MAX; acts++) {
		struct bytes plain = script_until(script, PLAY_ESCAPE);

		if (plain.len > 0)
			player->plain(plain);
		if (script->left > 0)
			act(player, script);
		require(queue_pool_used() < POOL_MAX);
	}
	fake_loop_settle();
	require(fuzz_memory() < memory + MEMORY_MAX);
}

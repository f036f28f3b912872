#include "common/efcl/adaptive/console/console.h"

#include <stdlib.h>
#include <sys/param.h>

#include "common/efcl/adaptive/console/sorter.h"
#include "common/xalloc.h"

/*
 * The concentrator polls after one tick of quiet. The host does after 4/3 of one, in case that
 * POLL was lost. The concentrator may send for 5/2 ticks after it heard the host, which is under a
 * second at 1200 baud or more.
 */
#define TICK (300 * MSEC)
/* On a slow line a tick is the time of so many bytes. A POLL and its answer are 25. */
#define TICK_BYTES 45

struct console {
	const struct efcl *efcl;
	const struct handshake *handshake;
	usec silent_at;   /* when the host will count as silent; NEVER if it already does */
	bool leaving;     /* from console_host_leaving() until a host next calls */
	bool text_latest; /* text has been shown since the host was last heard */
	struct sorter sorter;
};

static usec tick(const struct efcl_config *config)
{
	return config->rate > 0 ? MAX(TICK, TICK_BYTES * SEC / config->rate) : TICK;
}

usec console_poll_due(const struct efcl_config *config, usec sent_at, usec heard_at)
{
	return config->host ? sent_at + tick(config) * 4 / 3
			    : MAX(sent_at, heard_at) + tick(config);
}

static bool just_heard(const struct console *console)
{
	return console->silent_at != NEVER;
}

/* A host that still has a session with an earlier concentrator polls with a key that we lack. */
static bool is_foreign_poll(const struct console *console, const uint8_t *bytes, size_t len)
{
	return !console->efcl->stats.up &&
	       frame_looks_like_poll(bytes, len, console->efcl->config.alphabet);
}

static bool is_frame(void *arg, const uint8_t *bytes, size_t len)
{
	const struct console *console = arg;
	enum efcl_alphabet alphabet = console->efcl->config.alphabet;
	uint8_t body[FRAME_WIRE_MAX];
	struct frame frame;

	return frame_decode(&frame, body, bytes, len, console->handshake->receive_key, alphabet) ||
	       frame_decode_label(bytes, len) != EFCL_8BIT || is_foreign_poll(console, bytes, len);
}

static void on_text(void *arg, const uint8_t *text, size_t len)
{
	struct console *console = arg;

	console->text_latest = true;
	console->efcl->config.console(console->efcl->arg, text, len);
}

struct console *console_create(const struct efcl *efcl, const struct handshake *handshake)
{
	static const struct sorter_user user = {is_frame, on_text};
	struct console *console;

	if (efcl->config.console == NULL)
		return NULL;
	console = xcalloc(1, sizeof(*console));
	console->efcl = efcl;
	console->handshake = handshake;
	console->silent_at = NEVER;
	sorter_init(&console->sorter, efcl->config.alphabet, efcl->config.rate, &user, console);
	return console;
}

void console_destroy(struct console *console)
{
	free(console);
}

static void update(struct console *console, usec now)
{
	if (console->silent_at <= now)
		console->silent_at = NEVER;

	bool linked = console->efcl->stats.up && !console->leaving;

	sorter_set_facts(
		&console->sorter,
		(struct sorter_facts){
			.linked = linked,
			.scrambled = console->handshake->console || !console->efcl->stats.up,
			.deserted = console_use(console) == EFCL_WIRE_TERMINAL,
		});
}

void console_receive(struct console *console, const uint8_t *buf, size_t len, usec now)
{
	update(console, now);
	sorter_feed(&console->sorter, buf, len, now);
}

void console_hear_frame(struct console *console, usec now)
{
	if (console == NULL)
		return;
	console->silent_at = now + tick(&console->efcl->config) * 5 / 2;
	console->text_latest = false;
}

void console_hear_hello(struct console *console, const struct frame_hello *hello, usec now)
{
	if (console == NULL || !hello->host)
		return;
	console->leaving = false;
	console_hear_frame(console, now);
}

void console_hear_other(struct console *console, const uint8_t *buf, size_t len, usec now)
{
	/* In a session we poll too, and a line that echoes would keep us going for ever. */
	if (console != NULL && console->handshake->peer == 0 && is_foreign_poll(console, buf, len))
		console_hear_frame(console, now);
}

void console_host_leaving(struct console *console)
{
	if (console != NULL)
		console->leaving = true;
}

void console_advance(struct console *console, usec now)
{
	if (console == NULL)
		return;
	update(console, now);
	sorter_advance(&console->sorter, now);
}

usec console_deadline(const struct console *console)
{
	return console != NULL ? MIN(console->silent_at, sorter_deadline(&console->sorter)) : NEVER;
}

enum console_permit console_permit(const struct console *console)
{
	if (console == NULL)
		return CONSOLE_ANYTHING;
	if (!just_heard(console))
		return CONSOLE_NOTHING;
	return console->leaving ? CONSOLE_REPORTS : CONSOLE_ANYTHING;
}

bool console_host_left(const struct console *console)
{
	return console != NULL && console->leaving && !just_heard(console);
}

enum efcl_wire_use console_use(const struct console *console)
{
	if (console == NULL)
		return EFCL_WIRE_LINK;
	if (console->leaving)
		return EFCL_WIRE_TERMINAL;
	if (just_heard(console))
		return EFCL_WIRE_LINK;
	return console->text_latest || console->handshake->peer == 0 ? EFCL_WIRE_TERMINAL
								     : EFCL_WIRE_SILENT;
}

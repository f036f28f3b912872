/*
 * Fuzzes chiod with socket clients and two concentrators: one that has a key, and one on a serial
 * link. Input bytes that aren't script commands are sent by a client if SOCKET is true, and
 * otherwise by a concentrator.
 */
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "common/xalloc.h"
#include "tests/fuzz/fake_daemon.h"
#include "tests/fuzz/fake_loop.h"
#include "tests/fuzz/fake_socket.h"
#include "tests/fuzz/play.h"

/* The concentrator with the key may `run` commands, for which fake_child.c stands in. */
#define CONFIG(profile)                                                               \
	"links = ({ listen = \"h:1\"; key_dir = \".\"; profile = \"" profile "\"; }," \
	"  { device = \"d\"; profile = \"" profile "\"; });"                          \
	"allow = ({ concentrator = \"lab\"; run = true;"                              \
	"  connect = \"a:*\"; listen = \"*:1\"; });"                                  \
	"lines = ({ match = \"*/m\"; discipline = \"multics\"; },"                    \
	"  { match = \"*/c\"; discipline = \"cpv\"; options = \"idle=2\"; },"         \
	"  { match = \"lab/log\"; log = \"log\"; }, { match = \"*/no\"; owners = (); });"

enum {
	SETUP_CLASSIC = 1,
	SETUP_SILENT = 2,   /* the concentrator doesn't send its greeting first */
	SETUP_FEATURES = 4, /* it has every feature, and isn't the first release */
};

static struct actors {
	bool serial;
	unsigned client;
	struct link *lab;
} actors;

static struct link *current_link(void)
{
	return actors.serial ? fake_link_configured() : actors.lab;
}

static void plain(struct bytes bytes)
{
	if (SOCKET) {
		fake_client_send(actors.client, bytes.data, bytes.len);
		fake_loop_settle();
	} else {
		peer_raw(current_link(), bytes.data, bytes.len);
	}
}

static void write_payload(struct bytes payload)
{
	char *request = xasprintf("write %zu\n", payload.len);

	fake_client_send(actors.client, request, strlen(request));
	fake_client_send(actors.client, payload.data, payload.len);
	fake_client_send(actors.client, "\n", 1);
	fake_loop_settle();
	free(request);
}

static void act(uint8_t letter, struct script *script)
{
	struct bytes bytes;
	char *request;

	switch (letter) {
	case 'a':
		actors.serial = !actors.serial;
		break;
	case 'c':
		actors.client = script_byte(script) % FAKE_CLIENTS;
		break;
	case 'q':
		request = script_text(script, '\n');
		fake_client_ask(actors.client, request);
		free(request);
		break;
	case 'w':
		write_payload(play_bytes(script));
		break;
	case 'p':
		bytes = play_bytes(script);
		fake_client_send(actors.client, bytes.data, bytes.len);
		break;
	case 'r':
		fake_client_listen(actors.client);
		break;
	case 'x':
		fake_client_close(actors.client);
		break;
	case 'z':
		fake_client_shut(actors.client);
		break;
	default:
		plain((struct bytes){&letter, 1});
	}
}

static void greet(struct link *link, int features)
{
	static const char *const ports[] = {"a", "b device=1", "m", "c cps=30", "log device=1"};

	peer_say(link, "hello 1 %d lab", features);
	for (unsigned i = 0; i < NELEM(ports); i++)
		peer_say(link, "port %u %s", i + 1, ports[i]);
	peer_say(link, "listed");
	peer_mark(link, 1, CTL_CALL, 1);
	fake_loop_settle();
}

void fuzz_one(struct script *script)
{
	static const struct player player = {current_link, plain, act};
	static char *log;
	uint8_t setup = script_byte(script);

	if (log == NULL) {
		fuzz_file("lab.key", "", 0);
		log = xasprintf("%s/log", fuzz_folder());
	}
	fake_daemon_start(setup & SETUP_CLASSIC ? CONFIG("classic") : CONFIG("adaptive"));
	actors = (struct actors){.lab = fake_link_admit("lab")};
	peer_start(actors.lab);
	if (!(setup & SETUP_SILENT))
		greet(actors.lab, setup & SETUP_FEATURES ? MUX_FEATURES : 0);
	play(&player, script);
	for (unsigned client = 0; client < FAKE_CLIENTS; client++)
		fake_client_listen(client);

	/* A new client must be served, whatever the script did. */
	fake_client_close(0);
	require(strncmp(fake_client_ask(0, "lines"), "list ", 5) == 0);
	require(fake_link_exists(actors.lab));
	fake_daemon_stop();
	unlink(log);
}

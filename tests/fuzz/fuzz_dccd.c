/* Fuzzes dccd with fake terminals on its ports. An input's plain bytes are the host's stream. */
#include "dccd/table.h"
#include "tests/fuzz/fake_daemon.h"
#include "tests/fuzz/fake_loop.h"
#include "tests/fuzz/fake_terminal.h"
#include "tests/fuzz/play.h"

#define PORTS 4
#define CONFIG(profile)                                                                     \
	"name = \"lab\"; link = { connect = \"h:1\"; insecure = true; profile = \"" profile \
	"\"; }; ports = ({ name = \"t\"; count = 2; }, { name = \"slow\"; cps = 30; },"     \
	"  { name = \"dev\"; device = \"d\"; });"

enum {
	SETUP_CLASSIC = 1,
	SETUP_SILENT = 2,   /* the host has yet to greet */
	SETUP_FEATURES = 4, /* it has every feature, and isn't the first release */
};

static struct port *port;

static void plain(struct bytes bytes)
{
	peer_raw(fake_link_configured(), bytes.data, bytes.len);
}

static void act(uint8_t letter, struct script *script)
{
	struct bytes keys;

	switch (letter) {
	case 'p':
		port = table_port(1 + script_byte(script) % PORTS);
		break;
	case 'a':
		fake_terminal_attach(port, !port_in_call(port));
		break;
	case 'y':
		keys = play_bytes(script);
		fake_terminal_type(port, keys.data, keys.len);
		fake_loop_settle();
		break;
	case 'b':
		fake_terminal_mark(port, CTL_CBREAK + script_byte(script) % 3);
		break;
	case 'f':
		fake_terminal_flush(port);
		break;
	case 'o':
		fake_terminal_modem(port, script_byte(script) & ~MODEM_OUTPUTS);
		break;
	case 'r':
		fake_terminal_read(port);
		break;
	default:
		plain((struct bytes){&letter, 1});
	}
}

void fuzz_one(struct script *script)
{
	static const struct player player = {fake_link_configured, plain, act};
	uint8_t setup = script_byte(script);
	struct link *link;

	fake_daemon_start(setup & SETUP_CLASSIC ? CONFIG("classic") : CONFIG("adaptive"));
	link = fake_link_configured();
	port = table_port(1);
	fake_terminal_attach(port, true);
	peer_start(link);
	if (!(setup & SETUP_SILENT)) {
		peer_say(link, "hello 1 %d", setup & SETUP_FEATURES ? MUX_FEATURES : 0);
		peer_signal(link, 1, SIGNAL_ANSWER, 1);
		fake_loop_settle();
	}
	play(&player, script);
	fake_daemon_stop();
}

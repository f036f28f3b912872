#include "contrib/linesim/options.h"

#include <err.h>
#include <getopt.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#define BITS_PER_BYTE 10       /* with a start and a stop bit */
#define QUEUE_MIN 4096         /* bytes, as a Linux serial driver has */
#define QUEUE_TIME (20 * MSEC) /* keeps a fast line busy while we wait to be scheduled */

enum setting {
	BAUD,
	DELAY,
	QUEUE,
	JITTER,
	AIR_BAUD,
	BUFFER,
	PACKET,
	PACKET_LOSS,
	HALF_DUPLEX,
	KEY_UP,
	KEY_UP_DISCARDS,
	HEARS_ITSELF,
	SWALLOW_XON,
	SEVEN_BITS,
	BIT_ERRORS,
	UART,
	BURSTS,
	BURST_LENGTH,
	DROPS,
	INSERTS,
	OUTAGE_EVERY,
	OUTAGE_FOR,
	SEED,
	TIME_LIMIT,
	SETTINGS,
};

static const struct {
	const char *name, *argument; /* a flag has no argument, and is 1 when it is given */
	double least, most, otherwise;
	const char *help;
} settings[SETTINGS] = {
	[BAUD] = {"baud", "N", 10, 1e10, 0, "speed, at 10 bits a byte (unlimited)"},
	[DELAY] = {"delay", "MS", 0, 6e5, 0, "one way: half the round trip"},
	[QUEUE] = {"queue", "BYTES", 1, WIRE_HOLDS, 0, "the sender's queue (4096, or 20 ms)"},
	[JITTER] = {"jitter", "MS", 0, 6e5, 0, "up to this much more delay, at random"},
	[AIR_BAUD] = {"air-baud", "N", 20, 1e10, 0, "a radio's speed, if less than --baud"},
	[BUFFER] = {"buffer", "BYTES", 1, WIRE_HOLDS, 0, "the radio's buffer; more is lost"},
	[PACKET] = {"packet", "BYTES", 1, 1e6, 0, "the radio sends packets of up to this size"},
	[PACKET_LOSS] = {"packet-loss", "P", 0, 1, 0, "chance that each packet is lost"},
	[HALF_DUPLEX] = {"half-duplex", .help = "what is sent both ways at once is lost"},
	[KEY_UP] = {"key-up", "MS", 0, 6e4, 0, "an idle transmitter takes this long to start"},
	[KEY_UP_DISCARDS] = {"key-up-discards", .help = "bytes sent meanwhile are lost, not held"},
	[HEARS_ITSELF] = {"hears-itself", .help = "each end also receives what it sends"},
	[SWALLOW_XON] = {"swallow-xon", .help = "XON and XOFF are lost"},
	[SEVEN_BITS] = {"seven-bits", .help = "the top bit of each byte is cleared"},
	[BIT_ERRORS] = {"bit-errors", "P", 0, 1, 0, "chance that each data bit is flipped"},
	[UART] = {"uart", .help = "start and stop bits too, which loses and adds bytes"},
	[BURSTS] = {"bursts", "P", 0, 1, 0, "chance that a burst begins at each byte"},
	[BURST_LENGTH] = {"burst-length", "BYTES", 1, 1e6, 16, "turned to noise by a burst (16)"},
	[DROPS] = {"drops", "P", 0, 1, 0, "chance that each byte is lost"},
	[INSERTS] = {"inserts", "P", 0, 1, 0, "chance of a stray byte before each byte"},
	[OUTAGE_EVERY] = {"outage-every", "S", 1e-3, 1e7, 0, "end each such period with an outage"},
	[OUTAGE_FOR] = {"outage-for", "S", 1e-3, 1e7, 0, "of this length"},
	[SEED] = {"seed", "N", 0, 0x1p53, 1, "the same seed does the same damage (1)"},
	[TIME_LIMIT] = {"time-limit", "S", 1e-3, 1e7, 0, "exit after this long"},
};

static _Noreturn void help(void)
{
	puts("usage: linesim [OPTION]... pty PATH PATH\n"
	     "       linesim [OPTION]... tcp LISTEN CONNECT\n"
	     "\n"
	     "Acts as a slow, long or noisy line, alike in both directions.\n"
	     "\n"
	     "pty makes two PTYs and a symlink to each. tcp joins each connection that comes\n"
	     "to LISTEN to a new one to CONNECT, one at a time. Both are loopback addresses,\n"
	     "such as 127.0.0.1:1975 or [::1]:1975, and LISTEN may have port 0.\n");
	for (int i = 0; i < SETTINGS; i++)
		printf("  --%s %-*s %s\n", settings[i].name, 19 - (int)strlen(settings[i].name),
		       settings[i].argument ? settings[i].argument : "", settings[i].help);
	puts("\n"
	     "When it is ready it prints \"ready\" and its two ends on one line. SIGUSR1 begins\n"
	     "or ends an outage, SIGUSR2 halves the air's speed or restores it, and SIGTERM\n"
	     "ends the program. The kernel's buffers for a PTY or a socket add to the queue.\n"
	     "With --baud, a PTY that isn't read overruns.");
	exit(0);
}

static double number(enum setting i, const char *text)
{
	char *end;
	double value = strtod(text, &end);

	if (end == text || *end != '\0' || isnan(value) || value < settings[i].least ||
	    value > settings[i].most)
		errx(2, "--%s takes a number from %.16g to %.16g, not \"%s\"", settings[i].name,
		     settings[i].least, settings[i].most, text);
	return value;
}

static void read_settings(double values[SETTINGS], int argc, char **argv)
{
	struct option known[SETTINGS + 2] = {[SETTINGS] = {"help", no_argument, NULL, 'h'}};
	int found;

	for (int i = 0; i < SETTINGS; i++) {
		known[i] = (struct option){settings[i].name, settings[i].argument != NULL, NULL, i};
		values[i] = settings[i].otherwise;
	}
	while ((found = getopt_long(argc, argv, "h", known, NULL)) != -1) {
		if (found == 'h')
			help();
		if (found >= SETTINGS)
			errx(2, "try --help");
		values[found] = settings[found].argument ? number(found, optarg) : 1;
	}
}

void options_parse(struct options *options, int argc, char **argv)
{
	double values[SETTINGS];

	read_settings(values, argc, argv);
	argv += optind;
	if (argc - optind != 3 || (strcmp(argv[0], "pty") != 0 && strcmp(argv[0], "tcp") != 0))
		errx(2, "say \"pty PATH PATH\" or \"tcp LISTEN CONNECT\"; try --help");
	if (values[OUTAGE_EVERY] + values[OUTAGE_FOR] > 0 &&
	    (values[OUTAGE_FOR] == 0 || values[OUTAGE_FOR] >= values[OUTAGE_EVERY]))
		errx(2, "--outage-every and --outage-for go together, and the first is longer");
	if (values[BAUD] == 0 && values[HALF_DUPLEX] + values[BUFFER] + values[KEY_UP] > 0)
		errx(2, "--half-duplex, --buffer and --key-up need --baud");
	if (values[PACKET] == 0 && values[PACKET_LOSS] > 0)
		errx(2, "--packet-loss needs --packet");

	uint32_t rate = (uint32_t)(values[BAUD] / BITS_PER_BYTE);
	size_t usual_queue = rate ? MIN(MAX(rate * QUEUE_TIME / SEC, QUEUE_MIN), WIRE_HOLDS) : 0;

	*options = (struct options){
		.tcp = strcmp(argv[0], "tcp") == 0,
		.ends = {argv[1], argv[2]},
		.line.rate = rate,
		.line.delay = (usec)(values[DELAY] * MSEC),
		.line.queue = values[QUEUE] > 0 ? (size_t)values[QUEUE] : usual_queue,
		.line.jitter = (usec)(values[JITTER] * MSEC),
		.line.radio.rate = (uint32_t)(values[AIR_BAUD] / BITS_PER_BYTE),
		.line.radio.buffer = (size_t)values[BUFFER],
		.line.radio.packet = (size_t)values[PACKET],
		.line.radio.packet_loss = values[PACKET_LOSS],
		.line.radio.key_up = (usec)(values[KEY_UP] * MSEC),
		.line.radio.key_up_discards = values[KEY_UP_DISCARDS] > 0,
		.line.half_duplex = values[HALF_DUPLEX] > 0,
		.line.hears_itself = values[HEARS_ITSELF] > 0,
		.line.swallows_xon = values[SWALLOW_XON] > 0,
		.line.seven_bits = values[SEVEN_BITS] > 0,
		.line.bit_errors = values[BIT_ERRORS],
		.line.uart = values[UART] > 0,
		.line.bursts = values[BURSTS],
		.line.burst_len = (unsigned)values[BURST_LENGTH],
		.line.drops = values[DROPS],
		.line.inserts = values[INSERTS],
		.line.outage_period = (usec)(values[OUTAGE_EVERY] * SEC),
		.line.outage_len = (usec)(values[OUTAGE_FOR] * SEC),
		.seed = (uint64_t)values[SEED],
		.time_limit = (usec)(values[TIME_LIMIT] * SEC),
	};
}

#include <bsd/stdlib.h>
#include <fcntl.h>
#include <getopt.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "chiod/chioctl/cmd.h"
#include "common/words.h"

/* In milliseconds. DEFAULT_LINGER is long enough for an answer to start over a satellite link. */
#define DEFAULT_LINGER 1000
#define DEFAULT_INTERVAL 1000
/* In bytes: about two screens of text. */
#define DEFAULT_REPLAY 4096
#define DEFAULT_ESCAPE 035      /* ^] */
#define DEFAULT_COMMAND_KEY 034 /* ^\, as in Kermit */

static const struct subcommand {
	const char *name;
	const char *usage;
	const char *summary;
	int min_args, max_args;
	const char *options; /* the letters of the options that it accepts, besides -s */
	int (*run)(const struct cmd *cmd);
} subcommands[] = {
	{"status", "[-j]", "list the links", 0, 0, "jt", cmd_status},
	{"lines", "[-j] [GLOB]", "list the lines", 0, 1, "jt", cmd_lines},
	{"top", "[-j] [-i SECONDS] [-c COUNT] [GLOB]", "show links and lines live", 0, 1, "cijt",
	 cmd_top},
	{"metrics", "", "print Prometheus metrics", 0, 0, "t", cmd_metrics},
	{"attach", "[-Ef] [-e KEY] [-k KEY] [OPTION...] LINE", "talk to a line's terminal", 1, 1,
	 "EefklR", cmd_attach},
	{"send", "[-bn] LINE [TEXT...]", "write text or stdin to a line", 1, INT_MAX, "bnt",
	 cmd_send},
	{"read", "[-r] [-p PROMPT] [-P | -a | -c COUNT] LINE", "read a typed line, or bytes", 1, 1,
	 "acpPrt", cmd_read},
	{"watch", "[-r] [-R BYTES] LINE", "show a line's output", 1, 1, "rRt", cmd_watch},
	{"ports", "[-j] CONCENTRATOR|LINE", "list ports and their counters", 1, 1, "jt", cmd_ports},
	{"set", "LINE KEY=VALUE...", "set speed, format, DTR, RTS", 2, INT_MAX, "t", cmd_order},
	{"break", "LINE", "send BREAK on a serial port", 1, 1, "t", cmd_order},
	{"hangup", "LINE", "end a port's call", 1, 1, "t", cmd_order},
	{"disable", "LINE", "take a port out of use", 1, 1, "t", cmd_order},
	{"enable", "LINE", "put a port back in use", 1, 1, "t", cmd_order},
	{"reset", "CONCENTRATOR", "restore ports, end all calls", 1, 1, "t", cmd_reset},
	{"filter", "[-T FILE] input|echo|output [KEY=VALUE...]", "run a line discipline", 1,
	 INT_MAX, "T", cmd_filter},
	{"keygen", "FILE", "make a key for a link", 1, 1, "", cmd_keygen},
};

static const struct flag {
	char letter;
	const char *name;
	const char *value;
	const char *summary;
} flags[] = {
	{'s', "socket", "PATH", "chiod's socket ($CHIO_SOCKET, or /run/chiod/chiod.sock)"},
	{'j', "json", NULL, "print a listing as JSON"},
	{'t', "timeout", "SECONDS", "give up after this long"},
	{'i', "interval", "SECONDS", "time between updates"},
	{'c', "count", "COUNT", "stop after this many updates or bytes"},
	{'e', "escape", "KEY", "the key that ends attach (default ^]), or none"},
	{'k', "command-key", "KEY", "the key that, with b, sends BREAK (default ^\\), or none"},
	{'f', "force", NULL, "take the line from its owner, as an operator"},
	{'E', "no-local-echo", NULL, "don't show keys before the far end echoes them"},
	{'l', "linger", "SECONDS", "after stdin ends, exit once idle this long, or forever"},
	{'b', "break", NULL, "send BREAK before the text"},
	{'n', "no-newline", NULL, "don't add CR LF after the text"},
	{'p', "prompt", "PROMPT", "write PROMPT to the line before reading"},
	{'P', "password", NULL, "don't echo what is typed"},
	{'a', "all", NULL, "read bytes until the call ends"},
	{'r', "raw", NULL, "don't escape control characters on a terminal"},
	{'R', "replay", "BYTES", "start by showing this much recent output"},
	{'T', "terminals", "FILE", "read more terminal types from FILE"},
	{'h', "help", NULL, "print this help"},
	{'V', "version", NULL, "print the version"},
};

static noreturn void main_help(void)
{
	char left[64];

	puts("usage: chioctl [OPTION...] COMMAND [ARGUMENT...]\n\ncommands:");
	for (const struct subcommand *s = subcommands; s < subcommands + NELEM(subcommands); s++)
		printf("  %-8s%-43s %s\n", s->name, s->usage, s->summary);
	puts("\noptions:");
	for (const struct flag *f = flags; f < flags + NELEM(flags); f++) {
		snprintf(left, sizeof(left), "%s %s", f->name, f->value ? f->value : "");
		printf("  -%c, --%-17s %s\n", f->letter, left, f->summary);
	}
	cmd_flush();
	exit(STATUS_OK);
}

static const char *main_flag_name(int letter)
{
	for (size_t i = 0; i < NELEM(flags); i++)
		if (flags[i].letter == letter)
			return flags[i].name;
	return NULL;
}

static long long main_number(int letter, const char *text, long long min, long long max)
{
	const char *fault;
	long long value = strtonum(text, min, max, &fault);

	if (fault)
		cmd_die(STATUS_USAGE, "--%s takes a number from %lld to %lld, not '%s'",
			main_flag_name(letter), min, max, text);
	return value;
}

static int main_milliseconds(int letter, const char *text, double min)
{
	char *end;
	double seconds = strtod(text, &end);

	if (min == 0 && strcmp(text, "forever") == 0)
		return CHIO_FOREVER;
	if (end == text || *end || !(seconds >= min && seconds * 1000 < INT_MAX))
		cmd_die(STATUS_USAGE, "--%s takes seconds from %g to %d, not '%s'",
			main_flag_name(letter), min, INT_MAX / 1000, text);
	return (int)(seconds * 1000);
}

static int main_key(int letter, const char *text)
{
	int key;

	if (word_key(text, &key))
		return key;
	cmd_die(STATUS_USAGE, "--%s takes a character, ^X or none, not '%s'",
		main_flag_name(letter), text);
}

static void main_option(struct cmd *cmd, int letter, const char *value)
{
	switch (letter) {
	case 'a':
		cmd->all = true;
		break;
	case 'b':
		cmd->send_break = true;
		break;
	case 'c':
		cmd->count = main_number(letter, value, 1, LLONG_MAX);
		break;
	case 'e':
		cmd->escape = main_key(letter, value);
		break;
	case 'f':
		cmd->force = true;
		break;
	case 'k':
		cmd->command_key = main_key(letter, value);
		break;
	case 'E':
		cmd->no_local_echo = true;
		break;
	case 'i':
		cmd->interval = main_milliseconds(letter, value, 0.01);
		break;
	case 'j':
		cmd->json = true;
		break;
	case 'l':
		cmd->linger = main_milliseconds(letter, value, 0);
		break;
	case 'n':
		cmd->no_newline = true;
		break;
	case 'p':
		cmd->prompt = value;
		break;
	case 'P':
		cmd->password = true;
		break;
	case 'r':
		cmd->raw = true;
		break;
	case 'R':
		cmd->replay = main_number(letter, value, 0, CHIO_PAYLOAD_MAX);
		break;
	case 's':
		cmd->socket = value;
		break;
	case 't':
		cmd->timeout = main_milliseconds(letter, value, 0);
		break;
	case 'T':
		cmd->terminals = value;
		break;
	case 'h':
		main_help();
	case 'V':
		puts("chioctl " BCCTERM_VERSION);
		cmd_flush();
		exit(STATUS_OK);
	}
}

static noreturn void main_bad_option(int result, const char *word)
{
	if (result == ':')
		cmd_die(STATUS_USAGE, "--%s needs a value", main_flag_name(optopt));
	if (optopt && !main_flag_name(optopt))
		cmd_die(STATUS_USAGE, "unknown option -%c; try --help", optopt);
	cmd_die(STATUS_USAGE, "unknown option %s; try --help", word);
}

/*
 * Applies the options to `cmd`, and marks their letters in `seen`. Moves the operands to the start
 * of `argv`, and returns how many there are.
 */
static int main_parse(struct cmd *cmd, int argc, char **argv, bool seen[UCHAR_MAX + 1])
{
	struct option longs[NELEM(flags) + 1] = {0};
	/* '-' finds options anywhere, even under POSIXLY_CORRECT; ':' keeps getopt quiet. */
	char shorts[2 * NELEM(flags) + 3] = "-:", *end = shorts + 2;
	int letter, count = 0;

	for (size_t i = 0; i < NELEM(flags); i++) {
		longs[i] = (struct option){flags[i].name, !!flags[i].value, NULL, flags[i].letter};
		*end++ = flags[i].letter;
		if (flags[i].value)
			*end++ = ':';
	}
	while ((letter = getopt_long(argc, argv, shorts, longs, NULL)) != -1) {
		if (letter == '?' || letter == ':')
			main_bad_option(letter, argv[optind - 1]);
		if (letter == 1)
			argv[count++] = optarg;
		else
			main_option(cmd, letter, optarg);
		seen[letter] = true;
	}
	while (optind < argc)
		argv[count++] = argv[optind++];
	argv[count] = NULL;
	return count;
}

static const struct subcommand *main_find(const char *name)
{
	for (size_t i = 0; i < NELEM(subcommands); i++)
		if (strcmp(subcommands[i].name, name) == 0)
			return &subcommands[i];
	cmd_die(STATUS_USAGE, "unknown command '%s'; try --help", name);
}

/*
 * Opens /dev/null for any closed standard stream, so that the socket or a key file can't get its
 * descriptor.
 */
static void main_fill_descriptors(void)
{
	for (int fd = STDIN_FILENO; fd <= STDERR_FILENO; fd++)
		if (fcntl(fd, F_GETFD) < 0 && open("/dev/null", O_RDONLY) < 0)
			cmd_die_errno("/dev/null");
}

int main(int argc, char **argv)
{
	struct cmd cmd = {
		.args = argv + 1,
		.replay = DEFAULT_REPLAY,
		.timeout = CHIO_FOREVER,
		.linger = DEFAULT_LINGER,
		.interval = DEFAULT_INTERVAL,
		.escape = DEFAULT_ESCAPE,
		.command_key = DEFAULT_COMMAND_KEY,
	};
	bool seen[UCHAR_MAX + 1] = {false};

	main_fill_descriptors();

	int count = main_parse(&cmd, argc, argv, seen);

	if (count == 0)
		cmd_die(STATUS_USAGE, "no command given; try --help");

	const struct subcommand *sub = main_find(argv[0]);

	for (const struct flag *f = flags; f < flags + NELEM(flags); f++)
		if (seen[(unsigned char)f->letter] && f->letter != 's' &&
		    !strchr(sub->options, f->letter))
			cmd_die(STATUS_USAGE, "%s doesn't take --%s", sub->name, f->name);
	if (count - 1 < sub->min_args || count - 1 > sub->max_args)
		cmd_die(STATUS_USAGE, "usage: chioctl %s %s", sub->name, sub->usage);

	cmd.name = sub->name;
	cmd.replay_given = seen['R'];
	/* --escape none alone still lets every key through. */
	if (cmd.escape < 0 && !seen['k'])
		cmd.command_key = -1;

	int status = sub->run(&cmd);

	cmd_flush();
	return status;
}

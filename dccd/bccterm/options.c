#include "dccd/bccterm/options.h"

#include <fcntl.h>
#include <getopt.h>
#include <stdio.h>
#include <unistd.h>

#include <bsd/string.h>

#include "common/link/resume.h"
#include "common/link/tcp/address.h"
#include "common/log.h"
#include "common/name.h"
#include "common/stream/vector.h"
#include "common/words.h"
#include "common/xalloc.h"

#define DEFAULT_ESCAPE 035 /* Ctrl-] */
/* In seconds. A person may be away for a weekend, but a script shouldn't hang for one. */
#define KEEP_ATTENDED (3 * 24 * 60 * 60)
#define KEEP_PIPES (10 * 60)
#define WAIT_UNATTENDED 30
#define UNSET ((unsigned)-1)

/* chiod is installed in sbin, which an ordinary user's PATH may lack. The far shell can be any. */
#define FAR_CHIOD "sh -c 'PATH=$PATH:/usr/local/sbin:/usr/sbin:/sbin exec chiod \"$@\"' sh"

static const char usage[] = "usage: bccterm [OPTION...] [USER@]HOST  [-- COMMAND...]\n"
			    "       bccterm [OPTION...] DEVICE       [-- COMMAND...]\n"
			    "       bccterm [OPTION...] --via LINE   [-- COMMAND...]\n";

static const char help[] =
	"Runs a shell or COMMAND on another machine, over a link that survives noise and cuts.\n"
	"The far machine needs chiod. A DEVICE is a serial line, and has a slash in it.\n\n"
	"  -b, --baud BAUD        the line's speed (default 115200 for a DEVICE)\n"
	"  -L [ADDR:]PORT:HOST:PORT  forward a port on this machine to HOST, from the far one\n"
	"  -R [ADDR:]PORT:HOST:PORT  forward a port on the far machine to HOST, from this one\n"
	"  -N, --no-command       only forward ports\n"
	"  -t, --tty              use a PTY even if standard input is not a terminal\n"
	"  -T, --no-tty           use pipes even if it is\n"
	"  -e, --escape KEY       the escape key (default ^]), or none; KEY ? lists its commands\n"
	"  -l, --login USER       the user at HOST\n"
	"  -o, --option NAME=VALUE  a link setting of dccd.conf(5)\n"
	"      --log FILE         append what a DEVICE's console prints to FILE\n"
	"      --console          use a DEVICE as a plain terminal too, though it has a key\n"
	"      --no-console       use a DEVICE only as a link, and never as a plain terminal\n"
	"      --via LINE         reach chiod through a shell command's input and output\n"
	"      --ssh LINE         the ssh command and its options (default ssh)\n"
	"      --chiod LINE       how to run chiod at HOST\n"
	"      --keep SECONDS     how long a lost link is waited for (3 days; 600 on pipes)\n"
	"      --wait SECONDS     how long to wait for chiod at first; 0 is for ever\n"
	"      --name NAME        this concentrator's name (default bccterm)\n"
	"      --rsh              take HOST and a shell command as ssh does, for rsync -e\n"
	"  -v, --verbose          show the link's log\n"
	"  -h, --help             show this help\n"
	"  -V, --version          show the version\n\n"
	"See bccterm(1).\n";

enum {
	FLAG_OPERAND = 1, /* what getopt_long() returns for a word that isn't an option */
	FLAG_VIA = 256,
	FLAG_SSH,
	FLAG_CHIOD,
	FLAG_KEEP,
	FLAG_WAIT,
	FLAG_NAME,
	FLAG_RSH,
	FLAG_LOG,
	FLAG_CONSOLE,
	FLAG_NO_CONSOLE,
};

/* What is needed only while parsing. */
struct parser {
	struct options *options;
	const char *via, *host, *login, *ssh, *chiod, *log;
	bool console, no_console, rsh, tty, no_tty, no_command;
};

static void pack(struct buffer *vector, const char *word)
{
	buffer_add(vector, word, strlen(word) + 1);
}

/* Returns the colon before the last of the fields that end at `end`, or NULL if there is none. */
static const char *previous_colon(const char *start, const char *end)
{
	const char *bracket =
		end > start && end[-1] == ']' ? memrchr(start, '[', end - start) : NULL;

	return memrchr(start, ':', (bracket != NULL ? bracket : end) - start);
}

/* Gives the part of a forward that is listened on as "HOST:PORT". */
static char *listen_address(const char *spec, int len)
{
	const char *host = spec[0] == ':'                   ? "*"
			   : memchr(spec, ':', len) == NULL ? "localhost:"
							    : "";

	return xasprintf("%s%.*s", host, len, spec);
}

static bool add_forward(struct options *o, int flag, const char *spec)
{
	const char *colon = previous_colon(spec, spec + strlen(spec)), *why = NULL;
	char *listen, *word;

	if (colon == NULL || (colon = previous_colon(spec, colon)) == NULL) {
		log_warn("-%c %s: expected [ADDRESS:]PORT:HOST:PORT", flag, spec);
		return false;
	}
	listen = listen_address(spec, (int)(colon - spec));
	word = xasprintf("%s%s", strncmp(listen, "*:", 2) == 0 ? "any" : "",
			 listen + (strncmp(listen, "*:", 2) == 0));
	if (!address_valid(word, &why) || !address_valid(colon + 1, &why))
		log_warn("-%c %s: %s", flag, spec, why);
	free(word);
	word = xasprintf("%c=%s %s", flag, listen, colon + 1);
	pack(&o->forwards, word);
	free(word);
	free(listen);
	return why == NULL;
}

static bool set_seconds(unsigned *seconds, const char *flag, const char *text)
{
	if (word_number(text, 0, RESUME_KEEP_MAX, seconds))
		return true;
	log_warn("--%s takes a number of seconds, up to a year, not \"%s\"", flag, text);
	return false;
}

static bool add_operand(struct parser *p, const char *word)
{
	struct options *o = p->options;

	if (p->host != NULL || (!p->rsh && (o->device != NULL || p->via != NULL))) {
		log_warn("unexpected argument \"%s\"; a command goes after --", word);
		return false;
	}
	if (strchr(word, '/') != NULL && o->device == NULL)
		o->device = word;
	else
		p->host = word;
	return true;
}

static bool set_flag(struct parser *p, int flag, const char *value)
{
	struct options *o = p->options;

	switch (flag) {
	case FLAG_OPERAND:
		return add_operand(p, value);
	case 'L':
	case 'R':
		return add_forward(o, flag, value);
	case 'o':
		return link_options_add(&o->link_options, value);
	case FLAG_KEEP:
		return set_seconds(&o->keep, "keep", value);
	case FLAG_WAIT:
		return set_seconds(&o->wait, "wait", value);
	case 'e':
		if (word_key(value, &o->escape))
			return true;
		log_warn("--escape takes a character, ^X or none, not \"%s\"", value);
		return false;
	case 'b':
		link_options_add_baud(&o->link_options, value);
		return true;
	default:
		break;
	}
	p->login = flag == 'l' ? value : p->login;
	p->via = flag == FLAG_VIA ? value : p->via;
	p->ssh = flag == FLAG_SSH ? value : p->ssh;
	p->chiod = flag == FLAG_CHIOD ? value : p->chiod;
	o->name = flag == FLAG_NAME ? value : o->name;
	p->log = flag == FLAG_LOG ? value : p->log;
	p->console |= flag == FLAG_CONSOLE;
	p->no_console |= flag == FLAG_NO_CONSOLE;
	p->rsh |= flag == FLAG_RSH;
	p->tty |= flag == 't';
	p->no_tty |= flag == 'T';
	p->no_command |= flag == 'N';
	o->verbose |= flag == 'v';
	return flag != '?';
}

static int parse_flags(struct parser *p, int argc, char **argv)
{
	static const struct option options[] = {
		{"baud", required_argument, NULL, 'b'},
		{"no-command", no_argument, NULL, 'N'},
		{"tty", no_argument, NULL, 't'},
		{"no-tty", no_argument, NULL, 'T'},
		{"escape", required_argument, NULL, 'e'},
		{"login", required_argument, NULL, 'l'},
		{"option", required_argument, NULL, 'o'},
		{"via", required_argument, NULL, FLAG_VIA},
		{"ssh", required_argument, NULL, FLAG_SSH},
		{"chiod", required_argument, NULL, FLAG_CHIOD},
		{"keep", required_argument, NULL, FLAG_KEEP},
		{"wait", required_argument, NULL, FLAG_WAIT},
		{"name", required_argument, NULL, FLAG_NAME},
		{"rsh", no_argument, NULL, FLAG_RSH},
		{"log", required_argument, NULL, FLAG_LOG},
		{"console", no_argument, NULL, FLAG_CONSOLE},
		{"no-console", no_argument, NULL, FLAG_NO_CONSOLE},
		{"verbose", no_argument, NULL, 'v'},
		{"help", no_argument, NULL, 'h'},
		{"version", no_argument, NULL, 'V'},
		{0},
	};
	int flag;

	/* With --rsh, everything after the host is the command. */
	while (!(p->rsh && p->host != NULL) &&
	       (flag = getopt_long(argc, argv, "-b:L:R:NtTe:l:o:vhV", options, NULL)) != -1) {
		if (flag == 'h' || flag == 'V') {
			fputs(flag == 'h' ? usage : "bccterm " BCCTERM_VERSION "\n", stdout);
			fputs(flag == 'h' ? help : "", stdout);
			return EXIT_SUCCESS;
		}
		if (!set_flag(p, flag, optarg)) {
			fputs(flag == '?' ? usage : "", stderr);
			return EXIT_OWN_FAILURE;
		}
	}
	return OPTIONS_RUN;
}

static void set_command(struct parser *p, char **words)
{
	struct buffer *command = &p->options->command;
	char *line;

	if (!p->rsh || *words == NULL) {
		vector_pack(command, words);
		return;
	}
	line = words_join(words);
	vector_pack(command, (char *[]){"sh", "-c", line, NULL});
	free(line);
}

/* The shell reads only --via and --ssh. The host and the user are passed as arguments. */
static void set_dial(struct parser *p)
{
	struct options *o = p->options;
	struct buffer dial = {0};
	char *line = o->by_ssh ? xasprintf("%s \"$@\"", p->ssh) : xstrdup(p->via);
	char *far = xasprintf("%s --stdio", p->chiod);

	if (o->by_ssh && strcmp(p->ssh, "ssh") == 0)
		pack(&dial, "ssh");
	else
		vector_pack(&dial, (char *[]){"/bin/sh", "-c", line, "sh", NULL});
	if (o->by_ssh && p->login != NULL)
		vector_pack(&dial, (char *[]){"-l", (char *)p->login, NULL});
	if (o->by_ssh)
		vector_pack(&dial, (char *[]){"-T", (char *)p->host, far, NULL});
	o->dial = vector_unpack(buffer_data(&dial), dial.len);
	buffer_free(&dial);
	free(line);
	free(far);
}

/* Returns NULL, or what is wrong with the options as a whole. */
static const char *check(const struct parser *p)
{
	const struct options *o = p->options;

	if (o->device == NULL && p->via == NULL && p->host == NULL)
		return "give a HOST, a DEVICE or --via; --help says more";
	if (p->via != NULL && (o->device != NULL || (p->host != NULL && !p->rsh)))
		return "--via takes the place of a HOST or DEVICE; a command goes after --";
	if (p->host != NULL && (p->host[0] == '\0' || p->host[0] == '-'))
		return "a HOST can't be empty or start with '-'";
	if (!name_valid(o->name))
		return "--name takes " NAME_RULE;
	if (p->no_command && (o->command.len > 0 || o->forwards.len == 0))
		return "-N needs -L or -R, and no command";
	if (p->tty && p->no_tty)
		return "-t and -T can't be used together";
	if (o->command.len + o->forwards.len > VECTOR_MAX)
		return "the command is longer than the limit of 128 KiB";
	return NULL;
}

static void set_defaults(const struct parser *p)
{
	struct options *o = p->options;
	bool attended = isatty(STDIN_FILENO) && !p->no_tty && !p->rsh;

	o->by_ssh = o->device == NULL && p->via == NULL;
	o->peer = o->by_ssh ? p->host : o->device != NULL ? o->device : "the far end";
	if (p->no_command)
		o->mode = MODE_NONE;
	else
		o->mode = attended || p->tty ? MODE_TERMINAL : MODE_PIPES;
	if (o->keep == UNSET)
		o->keep = o->mode == MODE_PIPES ? KEEP_PIPES : KEEP_ATTENDED;
	/* ssh has time-outs of its own, and may be waiting for a password. */
	if (o->wait == UNSET)
		o->wait = attended || o->by_ssh ? 0 : WAIT_UNATTENDED;
}

/* Returns false after logging why. */
static bool set_console(const struct parser *p)
{
	struct link_config *link = &p->options->link;
	/* A console is in the clear, and someone who jams the link could bring it up. */
	bool wanted = !p->no_console && (p->console || !link_config_has_key(link));
	int fd;

	if (wanted && link_config_can_be_console(link))
		strlcpy(link->console, "console", sizeof(link->console));
	if (p->log == NULL)
		return true;
	if (link->console[0] == '\0') {
		log_warn("--log needs a DEVICE that is used as a console; with a key, that takes "
			 "--console");
		return false;
	}
	fd = open(p->log, O_WRONLY | O_CREAT | O_APPEND | O_NONBLOCK | O_NOCTTY | O_NOFOLLOW, 0640);
	if (fd < 0) {
		log_errno("cannot write %s", p->log);
		return false;
	}
	close(fd);
	free(link->console_log);
	link->console_log = xstrdup(p->log);
	return true;
}

int options_parse(struct options *o, int argc, char **argv)
{
	struct parser p = {.options = o, .ssh = "ssh", .chiod = FAR_CHIOD};
	const char *why;
	int status;

	o->name = "bccterm";
	o->escape = DEFAULT_ESCAPE;
	o->keep = o->wait = UNSET;
	if ((status = parse_flags(&p, argc, argv)) != OPTIONS_RUN)
		return status;
	set_command(&p, argv + optind);
	if ((why = check(&p)) != NULL) {
		log_warn("%s", why);
		return EXIT_OWN_FAILURE;
	}
	set_defaults(&p);
	if (o->device == NULL)
		set_dial(&p);
	return link_options_read(&o->link_options, false, o->device, &o->link) && set_console(&p)
		       ? OPTIONS_RUN
		       : EXIT_OWN_FAILURE;
}

void options_free(struct options *o)
{
	free(o->dial);
	buffer_free(&o->link_options.text);
	link_config_clear(&o->link);
	buffer_free(&o->command);
	buffer_free(&o->forwards);
}

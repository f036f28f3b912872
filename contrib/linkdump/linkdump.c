/* Prints a recording of a link. */
#include <err.h>
#include <getopt.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "common/link/record.h"
#include "contrib/linkdump/decoder.h"
#include "contrib/linkdump/stream.h"

#define EXIT_USAGE 2

static const char usage[] =
	"usage: linkdump [-f] [-l blocks | ports] [-p PORT] FILE\n"
	"\n"
	"Prints the recording of a link that dccd or chiod has made; - is standard input.\n"
	"\n"
	"  -f, --fold         count idle filler instead of listing it\n"
	"  -l, --layer LAYER  show only the link's blocks, or only the ports' traffic\n"
	"  -p, --port PORT    show only this port's traffic; #0 is the control channel\n"
	"  -h, --help\n"
	"  -V, --version\n";

static struct record_reader reader;
static const struct decoder *decoder = &adaptive_decoder;

static void cut_wire(void)
{
	decoder->cut(FROM_HOST);
	decoder->cut(FROM_DCC);
}

static void forget_link(void)
{
	cut_wire();
	decoder->reset();
	stream_end(FROM_HOST);
	stream_end(FROM_DCC);
}

static void take_record(void)
{
	enum sender self = reader.host ? FROM_HOST : FROM_DCC;

	switch (reader.type) {
	case RECORD_BEGIN:
		forget_link();
		decoder = reader.profile == EFCL_CLASSIC ? &classic_decoder : &adaptive_decoder;
		show_event("recording begins at the %s, profile %s", reader.host ? "host" : "DCC",
			   efcl_profile_name(reader.profile));
		break;
	case RECORD_CONNECT:
	case RECORD_DISCONNECT:
		cut_wire();
		show_event("%s %s", reader.type == RECORD_CONNECT ? "connected" : "disconnected",
			   show_quote(reader.data, reader.len));
		break;
	case RECORD_SENT:
		decoder->feed(self, reader.data, reader.len);
		break;
	case RECORD_RECEIVED:
		decoder->feed(!self, reader.data, reader.len);
		break;
	}
}

/*
 * Searches for the first valid record after a damaged one. That needs to seek, so it fails on a
 * pipe.
 */
static bool read_past_damage(void)
{
	static const char types[] = {RECORD_BEGIN, RECORD_CONNECT, RECORD_DISCONNECT, RECORD_SENT,
				     RECORD_RECEIVED};
	int c;

	while (fseeko(reader.file, (off_t)++reader.offset, SEEK_SET) == 0) {
		while ((c = getc(reader.file)) != EOF && memchr(types, c, sizeof(types)) == NULL)
			reader.offset++;
		if (ungetc(c, reader.file) == EOF)
			break;
		if (record_read(&reader))
			return true;
	}
	return false;
}

/* Prints the recording. Returns false if any of it was damaged. */
static bool dump(const char *path)
{
	bool intact = true;
	uint64_t start;

	if (!record_read(&reader)) {
		if (reader.why != NULL)
			warnx("%s: %s", path, reader.why);
		return reader.why == NULL;
	}
	start = reader.time;
	while (!ferror(stdout)) {
		show_set_time((usec)((uint64_t)reader.time - start));
		take_record();
		if (record_read(&reader))
			continue;
		if (reader.why == NULL)
			break;
		intact = false;
		warnx("%s: at byte %" PRIu64 ": %s", path, reader.offset, reader.why);
		show_event("the recording is damaged here");
		if (!read_past_damage())
			break;
	}
	forget_link();
	show_flush();
	return intact;
}

static struct show_options parse_options(int argc, char **argv)
{
	static const struct option long_options[] = {
		{"fold", no_argument, NULL, 'f'},       {"layer", required_argument, NULL, 'l'},
		{"port", required_argument, NULL, 'p'}, {"help", no_argument, NULL, 'h'},
		{"version", no_argument, NULL, 'V'},    {0},
	};
	struct show_options options = {.blocks = true, .ports = true};
	int c;

	while ((c = getopt_long(argc, argv, "fl:p:hV", long_options, NULL)) != -1) {
		switch (c) {
		case 'f':
			options.fold = true;
			break;
		case 'l':
			options.blocks = strcmp(optarg, "blocks") == 0;
			options.ports = strcmp(optarg, "ports") == 0;
			if (!options.blocks && !options.ports)
				errx(EXIT_USAGE, "--layer takes blocks or ports");
			break;
		case 'p':
			options.port = optarg;
			break;
		case 'h':
		case 'V':
			fputs(c == 'h' ? usage : "linkdump " BCCTERM_VERSION "\n", stdout);
			exit(0);
		default:
			errx(EXIT_USAGE, "see linkdump --help");
		}
	}
	if (optind != argc - 1)
		errx(EXIT_USAGE, "give one recording; see linkdump --help");
	if (options.port != NULL && !options.ports)
		errx(EXIT_USAGE, "blocks belong to no port, so --port needs the ports layer");
	options.blocks &= options.port == NULL;
	return options;
}

int main(int argc, char **argv)
{
	struct show_options options = parse_options(argc, argv);
	const char *path = argv[optind];
	bool intact;

	reader.file = strcmp(path, "-") == 0 ? stdin : fopen(path, "re");
	if (reader.file == NULL)
		err(EXIT_FAILURE, "%s", path);
	show_init(&options);
	intact = dump(path);
	if (fflush(stdout) != 0 || ferror(stdout))
		err(EXIT_FAILURE, "can't write");
	return intact ? EXIT_SUCCESS : EXIT_FAILURE;
}

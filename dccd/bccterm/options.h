/* bccterm's command line. bccterm(1) describes it. */
#ifndef DCCD_BCCTERM_OPTIONS_H
#define DCCD_BCCTERM_OPTIONS_H

#include "common/conf/link_options.h"

#define EXIT_OWN_FAILURE 255 /* any other status is the command's */
#define OPTIONS_RUN (-1)

enum mode {
	MODE_TERMINAL, /* the command runs on a PTY */
	MODE_PIPES,
	MODE_NONE, /* there is no command, only forwarded ports */
};

struct options {
	/* How the far end is reached: exactly one of these is set. */
	const char *device;
	char **dial;      /* the argument vector of a command, allocated as by vector_unpack() */
	bool by_ssh;      /* `dial` runs ssh */
	const char *peer; /* what to call the far end in messages */

	const char *name; /* the concentrator's */
	struct link_options link_options;
	struct link_config link;
	unsigned keep; /* seconds to wait for a link that has been lost */
	unsigned wait; /* seconds to wait for the link at first, or 0 for no limit */
	bool verbose;

	enum mode mode;
	int escape; /* the escape key, or -1 */
	/* These two are packed vectors. A forward is "L=LISTEN TARGET" or "R=LISTEN TARGET". */
	struct buffer command, forwards;
};

/* Fills in a zeroed struct. Returns OPTIONS_RUN, or else the status to exit with. */
int options_parse(struct options *options, int argc, char **argv);
void options_free(struct options *options);

#endif

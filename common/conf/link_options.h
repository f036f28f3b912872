/* Reads a link's settings from a command line, with the same rules as in a config file. */
#ifndef COMMON_CONF_LINK_OPTIONS_H
#define COMMON_CONF_LINK_OPTIONS_H

#include "common/buffer.h"
#include "common/link/link_config.h"

/* Zero it before use. */
struct link_options {
	struct buffer text; /* the settings, as a config file would have them */
	bool has_baud, has_compress;
};

/* Adds the argument of -o, which is NAME=VALUE. Returns false after logging why it is malformed. */
bool link_options_add(struct link_options *options, const char *word);
/* Adds the argument of -b. */
void link_options_add_baud(struct link_options *options, const char *baud);

/*
 * Fills in a zeroed `config` for a link on `device`. If that is NULL, the link is LINK_GIVEN, and
 * has no speed limit unless the options set one. Returns false after printing what is wrong.
 */
bool link_options_read(const struct link_options *options, bool host, const char *device,
		       struct link_config *config);

#endif

/* The settings that dccd.conf and chiod.conf have in common: links, and access to a file. */
#ifndef COMMON_CONF_SHARED_H
#define COMMON_CONF_SHARED_H

#include "common/access.h"
#include "common/conf/conf.h"
#include "common/link/link_config.h"

#define BAUD_MIN 50         /* the slowest that termios names */
#define BAUD_MAX 1000000000 /* a TCP link may be paced far above any UART */

/* These two read a link into a zeroed struct link_config. Free it with link_config_clear(). */
conf_reader conf_dcc_link;  /* needs `connect` or `device` */
conf_reader conf_host_link; /* needs `listen` or `device` */

conf_reader conf_device; /* char *: a device's path, which no other setting may use */

/* Start a struct access as this. After reading, conf_access_finish() fills in the default mode. */
#define CONF_ACCESS_UNSET                                                  \
	{                                                                  \
		.owner = (uid_t)-1, .group = (gid_t)-1, .mode = (mode_t)-1 \
	}
void conf_access_finish(struct access *access);

/* The values of `flow`, for a link or a port. */
extern const struct conf_word conf_flows[];

#endif

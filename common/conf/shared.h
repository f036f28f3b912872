/* The settings that dccd.conf and chiod.conf have in common: links, and access to a file. */
#ifndef COMMON_CONF_SHARED_H
#define COMMON_CONF_SHARED_H

#include "common/access.h"
#include "common/conf/conf.h"
#include "common/link/link.h"

#define BAUD_MIN 50         /* the slowest that termios names */
#define BAUD_MAX 1000000000 /* a TCP link may be paced far above any UART */

/* link_config_clear() frees what these two read. */
conf_reader conf_dcc_link;  /* struct link_config, zeroed: connect or device */
conf_reader conf_host_link; /* the same: listen or device */

conf_reader conf_device; /* char *: a path that the file uses only once */

/* A struct access starts as this, and once it is read conf_access_finish() settles its mode. */
#define CONF_ACCESS_UNSET                                                  \
	{                                                                  \
		.owner = (uid_t)-1, .group = (gid_t)-1, .mode = (mode_t)-1 \
	}
void conf_access_finish(struct access *access);

#endif

/* dccd.conf, checked and with every default filled in. */
#ifndef DCCD_CONFIG_H
#define DCCD_CONFIG_H

#include <stdbool.h>
#include <stddef.h>

#include "common/access.h"
#include "common/link/link.h"
#include "common/name.h"
#include "common/tty/tty.h"

#define PORTS_MAX 4000
#define CPS_MIN 0.1      /* characters a second */
#define CPS_MAX 10000000 /* beyond this, leave the port unpaced */

/* One port. An entry with `count` gives several. */
struct port_config {
	char name[NAME_SIZE];
	double cps;               /* 0 when unpaced */
	char term[NAME_SIZE];     /* "" when not given */
	unsigned rows, cols;      /* 0 when not given */
	bool notices;             /* dccd may write to the terminal that its host has restarted */
	struct access access;     /* of a PTY */
	char *device;             /* NULL for a PTY */
	struct tty_format format; /* of a device */
	bool carrier;     /* a device's call follows its carrier, and not just its presence */
	unsigned lowered; /* MODEM_DTR and MODEM_RTS; only by an operator */
};

struct dccd_config {
	char name[NAME_SIZE];
	char *pty_dir;
	struct link_config link;
	struct port_config *ports;
	size_t port_count;
};

/* Returns NULL after printing "file:line: cause" on standard error. */
struct dccd_config *dccd_config_load(const char *path);
void dccd_config_free(struct dccd_config *config);

#endif

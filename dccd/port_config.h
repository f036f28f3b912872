/*
 * One port's settings. They come from an entry of `ports` in dccd.conf, and the host's "set" order
 * can change some of them. One table gives the names and limits for both.
 */
#ifndef DCCD_PORT_CONFIG_H
#define DCCD_PORT_CONFIG_H

#include "common/access.h"
#include "common/conf/conf.h"
#include "common/mux/change.h"
#include "common/name.h"
#include "common/tty/tty.h"

#define PORTS_MAX 4000
#define CPS_MIN 0.1
#define CPS_MAX 10000000 /* a faster port needs no limit */

struct port_config {
	char name[NAME_SIZE];
	double cps;           /* output characters a second, or 0 for no limit */
	char term[NAME_SIZE]; /* "" when not given */
	unsigned rows, cols;  /* 0 when not given */
	unsigned line_delay;  /* milliseconds of pause after each line end in the output */
	bool ask_size;        /* ask the terminal for its size at each call */
	bool notices;         /* tell the terminal when its host has gone away */
	struct access access; /* PTY only */
	char *device;         /* NULL for a PTY */
	struct terminal_socket *socket; /* bccterm only: the port is neither a PTY nor a device */
	struct tty_format format;       /* device only */
	bool carrier;                   /* device only: calls follow carrier detect */
	unsigned lowered;               /* MODEM_DTR and MODEM_RTS, if "set" turned them off */
};

/* An entry of `ports`. */
struct port_entry {
	struct port_config port;
	unsigned count; /* how many numbered ports it stands for; 0 for one with no number */
};

/*
 * Reads an entry and fills in its defaults, of which `access` is the file's own. The caller frees
 * entry->port.device, even after a failure.
 */
bool port_config_read(struct conf *conf, const config_setting_t *group, const struct access *access,
		      struct port_entry *entry);

/*
 * Applies a NULL-terminated list of "KEY=VALUE" words from a "set" order. Returns NULL, or an
 * error message, in which case nothing has changed.
 */
const char *port_config_set(struct port_config *config, char *const *words);

/* Converts between a device's format and the link's. The first returns false for a bad value. */
bool port_config_change_format(struct tty_format *format, enum change_kind field, uint32_t value);
struct format port_config_link_format(const struct tty_format *format);

/* Writes a device's format as "KEY=VALUE" words. */
void port_config_describe_format(const struct tty_format *format, char *text, size_t size);

#endif

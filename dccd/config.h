/* Reads and checks dccd.conf, and fills in every default. */
#ifndef DCCD_CONFIG_H
#define DCCD_CONFIG_H

#include <stdbool.h>
#include <stddef.h>

#include "common/link/link_config.h"
#include "dccd/port_config.h"

struct dccd_config {
	char name[NAME_SIZE];
	char *pty_dir;
	struct link_config link;
	struct access console_access;
	struct port_config *ports;
	size_t port_count;
};

/* Returns NULL after printing "file:line: cause" on standard error. */
struct dccd_config *dccd_config_load(const char *path);
void dccd_config_free(struct dccd_config *config);

#endif

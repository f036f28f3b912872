/*
 * A serial device. A call lasts for as long as the device is present or, if the port has
 * `carrier` set, for as long as carrier detect is up.
 */
#ifndef DCCD_TERMINAL_DEVICE_TERMINAL_H
#define DCCD_TERMINAL_DEVICE_TERMINAL_H

#include "dccd/terminal/terminal.h"

struct terminal *device_terminal_create(const struct port_config *config,
					const struct terminal_user *user, void *arg);

#endif

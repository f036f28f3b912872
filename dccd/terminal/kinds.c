#include "dccd/terminal/kinds.h"

#include "dccd/terminal/device_terminal.h"
#include "dccd/terminal/pty_terminal.h"
#include "dccd/terminal/socket_terminal.h"

struct terminal *terminal_create(const struct port_config *config, const char *pty_dir,
				 const struct terminal_user *user, void *arg)
{
	if (config->socket != NULL)
		return socket_terminal_create(config, user, arg);
	if (config->device != NULL)
		return device_terminal_create(config, user, arg);
	return pty_terminal_create(config, pty_dir, user, arg);
}

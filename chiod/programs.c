#include "chiod/programs.h"

#include "chiod/pty/command.h"
#include "chiod/pty/hostpty.h"
#include "chiod/socket/socket_program.h"

program_create_fn *programs_choose(const struct line_config *config)
{
	if (config->command != NULL)
		return command_create;
	if (config->pty != NULL)
		return hostpty_create;
	return socket_program_create;
}

/* The subcommands that send an order to a concentrator, such as ports, set, hangup and reset. */
#include <bsd/string.h>
#include <stdio.h>
#include <string.h>

#include "chiod/chioctl/listing.h"

/* The longest order, in bytes. It is chiod's limit for a request. */
#define ORDER_SIZE 1024

static const struct listing_column port_columns[] = {
	{"port", "PORT", LISTING_TEXT},
	{"kind", "KIND", LISTING_TEXT},
	{"enabled", "ENABLED", LISTING_TEXT},
	{"present", "PRESENT", LISTING_TEXT},
	{"call", "CALL", LISTING_TEXT},
	{"cps", "CPS", LISTING_NUMBER},
	{"calls", "CALLS", LISTING_NUMBER},
	{"bytes_in", "IN", LISTING_BYTES},
	{"bytes_out", "OUT", LISTING_BYTES},
	{"errors", "ERRORS", LISTING_NUMBER},
	{"overruns", "OVERRUNS", LISTING_NUMBER},
	{"breaks", "BREAKS", LISTING_NUMBER},
	{"baud", "BAUD", LISTING_NUMBER},
	{"bits", "BITS", LISTING_NUMBER},
	{"parity", "PARITY", LISTING_TEXT},
	{"stop_bits", "STOP", LISTING_NUMBER},
	{"flow", "FLOW", LISTING_TEXT},
	{"modem", "MODEM", LISTING_TEXT},
	{NULL, NULL, 0},
};

static void order_append(char *order, const char *word)
{
	if (!*word || strpbrk(word, " \t\r\n"))
		cmd_die(STATUS_USAGE, "'%s' is not one word", word);
	strlcat(order, " ", ORDER_SIZE);
	if (strlcat(order, word, ORDER_SIZE) >= ORDER_SIZE)
		cmd_die(STATUS_USAGE, "an order is at most %d bytes long", ORDER_SIZE);
}

/* The first operand is a concentrator or one of its lines, and the rest are settings. */
static void order_send(const struct cmd *cmd, const char *verb, struct chio_table **rows)
{
	char order[ORDER_SIZE], *port = cmd->args[0];
	const char *concentrator = strsep(&port, "/");

	strlcpy(order, verb, sizeof(order));
	if (port)
		order_append(order, port);
	for (char **word = cmd->args + 1; *word; word++)
		order_append(order, *word);

	struct chio *c = cmd_connect(cmd);
	int rc = chio_order(c, concentrator, order, rows);

	if (rc == CHIO_EREFUSED && strstr(chio_errmsg(c), "no such port"))
		rc = CHIO_ENOLINE;
	cmd_check(rc);
}

int cmd_order(const struct cmd *cmd)
{
	if (!strchr(cmd->args[0], '/'))
		cmd_die(STATUS_USAGE, "%s needs a line, such as lab/tty1", cmd->name);
	order_send(cmd, cmd->name, NULL);
	return STATUS_OK;
}

int cmd_ports(const struct cmd *cmd)
{
	struct chio_table *rows;

	order_send(cmd, "dump", &rows);
	return listing_show(cmd, rows, port_columns);
}

int cmd_reset(const struct cmd *cmd)
{
	if (strchr(cmd->args[0], '/'))
		cmd_die(STATUS_USAGE, "reset is for a whole concentrator; hangup is for a line");
	order_send(cmd, "reset", NULL);
	return STATUS_OK;
}

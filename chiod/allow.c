#include "chiod/allow.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "common/link/tcp/address.h"
#include "common/xalloc.h"

static bool any_host(const char *pattern)
{
	return strncmp(pattern, "*:", 2) == 0;
}

static bool any_port(const char *pattern)
{
	const char *colon = strrchr(pattern, ':');

	return colon != NULL && strcmp(colon, ":*") == 0;
}

/* Parses a pattern as an address. A part that is "*" comes out as "". */
static const char *parse(const char *pattern, struct address *address)
{
	char *text = xstrdup(pattern);
	const char *why;

	if (any_host(pattern))
		text[0] = 'x';
	if (any_port(pattern))
		text[strlen(text) - 1] = '1';
	address_parse(text, address, &why);
	free(text);
	if (any_host(pattern))
		address->host[0] = '\0';
	if (any_port(pattern))
		address->port[0] = '\0';
	return why;
}

const char *allow_check_pattern(const char *pattern)
{
	struct address address;

	return parse(pattern, &address);
}

static bool part_matches(const char *allowed, const char *asked)
{
	return allowed[0] == '\0' || strcasecmp(allowed, asked) == 0;
}

bool allow_address(char *const *patterns, const char *address)
{
	struct address asked, allowed;

	if (patterns == NULL || parse(address, &asked) != NULL)
		return false;
	for (; *patterns != NULL; patterns++)
		if (parse(*patterns, &allowed) == NULL && part_matches(allowed.host, asked.host) &&
		    part_matches(allowed.port, asked.port))
			return true;
	return false;
}

static bool list_covers(char *const *now, char *const *before)
{
	for (; before != NULL && *before != NULL; before++)
		if (!allow_address(now, *before))
			return false;
	return true;
}

bool allow_covers(const struct allow *now, const struct allow *before)
{
	bool same_user = now->user != NULL && before->user != NULL
				 ? strcmp(now->user, before->user) == 0
				 : now->user == before->user;

	return (!before->run || (now->run && same_user)) &&
	       list_covers(now->connect, before->connect) &&
	       list_covers(now->listen, before->listen);
}

bool allow_is_empty(const struct allow *allow)
{
	return allow_covers(&(struct allow){0}, allow);
}

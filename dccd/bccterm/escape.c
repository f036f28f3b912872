#include "dccd/bccterm/escape.h"

#include <stdio.h>

#include "common/xalloc.h"

static const struct {
	const char *keys; /* the first is the one that the help shows */
	enum escape_command command;
	const char *help;
} commands[] = {
	{".q", ESCAPE_QUIT, "hang up and quit"},
	{"s", ESCAPE_STATUS, "show the link's status"},
	{"b", ESCAPE_BREAK, "send BREAK"},
	{"z\032", ESCAPE_SUSPEND, "suspend bccterm"},
	{"X", ESCAPE_STOP_HOST, "make the far chiod --stdio exit, with all its calls"},
	{"?h", ESCAPE_HELP, "show this help"},
};

enum escape_command escape_key(struct escape *e, uint8_t key, struct buffer *keys)
{
	if (!e->typed) {
		e->typed = key == e->key;
		if (!e->typed)
			buffer_add(keys, &key, 1);
		return ESCAPE_NONE;
	}
	e->typed = false;
	if (key != e->key) {
		for (size_t i = 0; i < NELEM(commands); i++)
			if (key != '\0' && strchr(commands[i].keys, key) != NULL)
				return commands[i].command;
		buffer_add(keys, &(uint8_t){e->key}, 1);
	}
	buffer_add(keys, &key, 1);
	return ESCAPE_NONE;
}

void escape_name(const struct escape *e, char name[ESCAPE_NAME_SIZE])
{
	bool control = e->key < ' ' || e->key == 0177;

	snprintf(name, ESCAPE_NAME_SIZE, "%s%c", control ? "Ctrl-" : "",
		 control ? e->key ^ 0100 : e->key);
}

char *escape_help(const struct escape *e)
{
	char name[ESCAPE_NAME_SIZE], *text = NULL;
	size_t len;
	FILE *out = xcheck(open_memstream(&text, &len));

	escape_name(e, name);
	fprintf(out, "bccterm: type %s and then one of these keys:\r\n", name);
	for (size_t i = 0; i < NELEM(commands); i++)
		fprintf(out, "  %-6c  %s\r\n", commands[i].keys[0], commands[i].help);
	fprintf(out, "  %-6s  send %s itself\r\n", name, name);
	fclose(out);
	return xcheck(text);
}

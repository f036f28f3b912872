#include "contrib/linkdump/names.h"

#include <limits.h>
#include <stdio.h>
#include <string.h>

#include <bsd/string.h>

#include "common/mux/mux.h"
#include "common/name.h"
#include "common/words.h"

static struct {
	char of[CHANNEL_COUNT][NAME_SIZE];
	struct mux_line line;
} names;

void names_forget(void)
{
	memset(&names, 0, sizeof(names));
}

static void set(unsigned channel, const char *name)
{
	strlcpy(names.of[channel], name_valid(name) ? name : "", NAME_SIZE);
}

/*
 * Learns names from a "port" message. Names are never removed, because a port's last data can come
 * after the message that drops it.
 */
static void parse_message(int count, char **words)
{
	unsigned channel, first, ports;
	char name[MUX_MESSAGE_MAX];

	if (count < 3 || strcmp(words[0], "port") != 0 ||
	    !word_number(words[1], 1, CHANNEL_COUNT - 1, &channel))
		return;
	if (!word_number(words_find(words, "first", ""), 0, INT_MAX, &first) ||
	    !word_number(words_find(words, "count", ""), 1, CHANNEL_COUNT - channel, &ports)) {
		set(channel, words[2]);
		return;
	}
	while (ports-- > 0) {
		snprintf(name, sizeof(name), "%s%u", words[2], first++);
		set(channel++, name);
	}
}

void names_feed(const uint8_t *data, size_t len)
{
	for (size_t i = 0; i < len; i++)
		parse_message(mux_line_put(&names.line, data[i]), names.line.words);
}

const char *names_get(unsigned channel)
{
	if (names.of[channel][0] == '\0')
		snprintf(names.of[channel], NAME_SIZE, "#%u", channel);
	return names.of[channel];
}

/*
 * The discipline named by DISCIPLINE. An input is a line of options, and then keys or output,
 * with ESCAPE and a letter for everything else.
 */
#include <stdlib.h>
#include <string.h>

#include "chiod/discipline/discipline.h"
#include "chiod/discipline/termfile.h"
#include "tests/fuzz/fuzz.h"

#define ESCAPE 0xff
#define WORK_MAX 20000 /* bytes that one input may feed or have printed: four full lines */

static struct termtypes *types;

static struct session {
	struct discipline *d;
	bool writing, local_echo;
	size_t work, printed;
} session;

static void print(void *arg, const void *bytes, size_t len)
{
	fuzz_touch(bytes, len);
	session.printed += len;
	session.work += len;
}

static const struct sink paper = {print, NULL};

static void check_result(struct discipline_result result)
{
	require(result.len <= DISCIPLINE_LINE_MAX);
	fuzz_touch(result.text, result.len);
}

/* A value that was taken can be shown, and what is shown can be set again. */
static void set_option(struct options *options, const char *key, const char *value)
{
	char error[OPTIONS_ERROR_SIZE], shown[OPTIONS_VALUE_SIZE], again[OPTIONS_VALUE_SIZE];

	if (options_set(options, types, key, value, error) != OPTIONS_OK) {
		require(fuzz_printable(error, strlen(error)));
		return;
	}
	require(options_get(options, key, shown));
	require(fuzz_printable(shown, strlen(shown)) && strchr(shown, ' ') == NULL);
	require(options_set(options, types, key, shown, error) == OPTIONS_OK);
	require(options_get(options, key, again) && strcmp(shown, again) == 0);
}

static void configure(struct script *script)
{
	struct options options = *discipline_options(session.d);
	char *line = script_text(script, '\n'), *rest = line, *value, error[OPTIONS_ERROR_SIZE];

	while ((value = strsep(&rest, " ")) != NULL) {
		const char *key = strsep(&value, "=");

		if (value != NULL)
			set_option(&options, key, value);
	}
	free(line);
	if (options_check(&options, error) == OPTIONS_OK)
		discipline_configure(session.d, &options, &paper);
	else
		require(fuzz_printable(error, strlen(error)));
}

static void type(uint8_t key)
{
	bool plain = key >= ' ' && key != 0x7f && discipline_echo_room(session.d) > 0;

	check_result(discipline_feed(session.d, key, plain && session.local_echo, &paper));
}

static void put(uint8_t byte)
{
	session.work++;
	session.printed = 0;
	if (!session.writing) {
		type(byte);
		return;
	}
	require(discipline_write(session.d, &byte, 1, 1, &paper) == 1);
	require(session.printed <= DISCIPLINE_EXPANSION_MAX);
}

static void repeat(struct script *script)
{
	size_t count = script_byte(script);
	struct bytes text = script_until(script, ESCAPE);

	for (size_t i = 0; i < count * count / 8 * text.len && session.work < WORK_MAX; i++)
		put(text.data[i % text.len]);
}

static void act(struct script *script)
{
	session.printed = 0;
	switch (script_byte(script)) {
	case 'a':
		session.writing = !session.writing;
		break;
	case 'b':
		check_result(discipline_break(session.d, &paper));
		break;
	case 'c':
		configure(script);
		break;
	case 'd':
		discipline_discard_input(session.d);
		break;
	case 'e':
		session.local_echo = !session.local_echo;
		break;
	case 'f':
		discipline_flush(session.d, &paper);
		require(session.printed <= DISCIPLINE_EXPANSION_MAX);
		break;
	case 'g':
		discipline_begin_read(session.d, &paper);
		break;
	case 'h':
		check_result(discipline_take_partial(session.d));
		break;
	case 'i':
		discipline_end_output(session.d, &paper);
		break;
	case 'j':
		discipline_discard_output(session.d, &paper);
		break;
	case 'k':
		discipline_reset(session.d);
		break;
	case 'l':
		repeat(script);
		break;
	default:
		put(ESCAPE);
	}
}

void fuzz_one(struct script *script)
{
	struct options options;

	if (types == NULL)
		types = termfile_load(NULL);
	options_init(&options, types);
	options.discipline = DISCIPLINE;
	session = (struct session){.d = discipline_create(&options)};
	configure(script);
	while (script->left > 0 && session.work < WORK_MAX) {
		uint8_t byte = script_byte(script);

		if (byte == ESCAPE)
			act(script);
		else
			put(byte);
	}
	discipline_destroy(session.d);
}

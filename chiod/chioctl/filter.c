/* chioctl filter: runs a line discipline from standard input to standard output, with no daemon. */
#include <errno.h>
#include <poll.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "chiod/chioctl/cmd.h"
#include "chiod/discipline/discipline.h"
#include "chiod/discipline/termfile.h"

/* White space that the discipline holds back is sent after this many milliseconds without input. */
#define FILTER_PAUSE 100

enum direction {
	FILTER_INPUT,
	FILTER_ECHO,
	FILTER_OUTPUT,
};

struct filter {
	enum direction direction;
	struct discipline *discipline;
	struct sink terminal;
	unsigned long line;
	bool ended;
	int status;
};

static void filter_append(void *file, const void *bytes, size_t len)
{
	if (file)
		fwrite(bytes, 1, len, file);
}

static enum direction filter_direction(const char *word)
{
	static const char *const words[] = {"input", "echo", "output"};

	for (size_t i = 0; i < NELEM(words); i++)
		if (strcmp(word, words[i]) == 0)
			return (enum direction)i;
	cmd_die(STATUS_USAGE, "filter takes input, echo or output first, not '%s'", word);
}

static bool filter_set(struct options *options, const struct termtypes *types, char **words,
		       char error[OPTIONS_ERROR_SIZE])
{
	options_init(options, types);
	options->discipline = DISCIPLINE_MULTICS;
	for (; *words; words++) {
		char *value = *words;
		const char *key = strsep(&value, "=");

		if (!value) {
			snprintf(error, OPTIONS_ERROR_SIZE, "expected KEY=VALUE, not '%s'", key);
			return false;
		}
		if (options_set(options, types, key, value, error) != OPTIONS_OK)
			return false;
	}
	return options_check(options, error) == OPTIONS_OK;
}

static void filter_options(const struct cmd *cmd, struct options *options)
{
	struct termtypes *types = termfile_load(cmd->terminals);
	char error[OPTIONS_ERROR_SIZE];

	if (!types)
		cmd_die(STATUS_FAILED, "can't read the terminal types");

	bool ok = filter_set(options, types, cmd->args + 1, error);

	termfile_free(types);
	if (!ok)
		cmd_die(STATUS_USAGE, "%s", error);
}

static void filter_result(struct filter *filter, struct discipline_result result)
{
	if (filter->direction == FILTER_INPUT)
		fwrite(result.text, 1, result.len, stdout);
	if (result.outcome == DISCIPLINE_TOO_LONG) {
		fprintf(stderr, "chioctl: line %lu is discarded: it is longer than %d bytes\n",
			filter->line, DISCIPLINE_LINE_MAX);
		filter->status = STATUS_FAILED;
	} else if (result.outcome == DISCIPLINE_PARITY) {
		fprintf(stderr, "chioctl: line %lu: dropped a byte with wrong parity\n",
			filter->line);
		filter->status = STATUS_FAILED;
	}
	filter->line += result.outcome == DISCIPLINE_LINE || result.outcome == DISCIPLINE_TOO_LONG;
	filter->ended = result.outcome == DISCIPLINE_EOF;
}

static void filter_keys(struct filter *filter, const uint8_t *keys, size_t len)
{
	for (size_t i = 0; i < len && !filter->ended; i++) {
		discipline_begin_read(filter->discipline, &filter->terminal);
		filter_result(filter, discipline_feed(filter->discipline, keys[i], false,
						      &filter->terminal));
	}
}

static void filter_text(struct filter *filter, const uint8_t *text, size_t len)
{
	struct pollfd input = {.fd = STDIN_FILENO, .events = POLLIN};

	discipline_write(filter->discipline, text, len, SIZE_MAX, &filter->terminal);
	if (poll(&input, 1, FILTER_PAUSE) == 0)
		discipline_flush(filter->discipline, &filter->terminal);
}

int cmd_filter(const struct cmd *cmd)
{
	struct filter filter = {.direction = filter_direction(cmd->args[0]), .line = 1};
	struct options options;
	uint8_t bytes[BUFSIZ];
	ssize_t len;

	filter_options(cmd, &options);
	filter.discipline = discipline_create(&options);
	filter.terminal =
		(struct sink){filter_append, filter.direction == FILTER_INPUT ? NULL : stdout};
	while (!filter.ended && (len = read(STDIN_FILENO, bytes, sizeof(bytes))) != 0) {
		if (len < 0 && errno != EINTR)
			cmd_die_errno("standard input");
		if (len > 0 && filter.direction == FILTER_OUTPUT)
			filter_text(&filter, bytes, (size_t)len);
		else if (len > 0)
			filter_keys(&filter, bytes, (size_t)len);
		cmd_flush();
	}
	filter_result(&filter, discipline_take_partial(filter.discipline));
	discipline_end_output(filter.discipline, &filter.terminal);
	discipline_destroy(filter.discipline);
	return filter.status;
}

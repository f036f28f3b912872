#include "common/link/tcp/greeting.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include <bsd/string.h>

#define MAGIC "BCCTERM "
#define VERSION "1"
#define RUN_DIGITS 16

enum greeting_progress greeting_read(struct wire *wire, struct greeting_line *line)
{
	char c;

	while (wire_read(wire, &c, 1) == 1) {
		if (line->len < strlen(MAGIC) && c != MAGIC[line->len])
			return GREETING_FOREIGN;
		if (c == '\n') {
			line->text[line->len - (line->text[line->len - 1] == '\r')] = '\0';
			return GREETING_COMPLETE;
		}
		if (c == '\0' || line->len == sizeof(line->text) - 1)
			return GREETING_FOREIGN;
		line->text[line->len++] = c;
	}
	return GREETING_PARTIAL;
}

/* Sends the first line of `text`, overwriting the character after it with a newline. */
static void send_line(struct wire *wire, char *text)
{
	size_t len = strcspn(text, "\r\n");

	text[len] = '\n';
	wire_write(wire, text, len + 1);
}

void greeting_send(struct wire *wire, const struct greeting *greeting)
{
	char text[GREETING_LINE_MAX];

	snprintf(text, sizeof(text), MAGIC VERSION " %s %s %0*" PRIx64,
		 efcl_profile_name(greeting->profile), greeting->name, RUN_DIGITS, greeting->run);
	send_line(wire, text);
}

void greeting_answer(struct wire *wire, const char *refusal)
{
	char text[GREETING_LINE_MAX] = MAGIC VERSION " yes";

	if (refusal != NULL)
		snprintf(text, sizeof(text), MAGIC VERSION " no %s", refusal);
	send_line(wire, text);
}

/* Splits a copy of `text` into the first `count` words after MAGIC. Missing words are "". */
static void split(const char *text, char copy[GREETING_LINE_MAX], const char **words, size_t count)
{
	strlcpy(copy, text + strlen(MAGIC), GREETING_LINE_MAX);
	for (size_t i = 0; i < count; i++)
		words[i] = copy != NULL ? strsep(&copy, " ") : "";
}

static bool parse_profile(const char *word, enum efcl_profile *profile)
{
	*profile =
		strcmp(word, efcl_profile_name(EFCL_CLASSIC)) == 0 ? EFCL_CLASSIC : EFCL_ADAPTIVE;
	return strcmp(word, efcl_profile_name(*profile)) == 0;
}

const char *greeting_parse(const char *text, struct greeting *greeting)
{
	enum {
		WORD_VERSION,
		WORD_PROFILE,
		WORD_NAME,
		WORD_RUN,
		WORDS
	};
	char copy[GREETING_LINE_MAX];
	const char *words[WORDS];

	split(text, copy, words, WORDS);
	if (strcmp(words[WORD_VERSION], VERSION) != 0)
		return "version mismatch: the host speaks only version " VERSION " of the protocol";
	if (!parse_profile(words[WORD_PROFILE], &greeting->profile))
		return "the greeting names a profile that the host doesn't know";
	if (!name_valid(words[WORD_NAME]))
		return "a concentrator's name is " NAME_RULE;
	if (strlen(words[WORD_RUN]) != RUN_DIGITS ||
	    strspn(words[WORD_RUN], "0123456789abcdef") != RUN_DIGITS)
		return "the greeting's run identity is not 16 hexadecimal digits";
	strlcpy(greeting->name, words[WORD_NAME], sizeof(greeting->name));
	greeting->run = strtoull(words[WORD_RUN], NULL, 16);
	return NULL;
}

const char *greeting_parse_answer(const char *text)
{
	enum {
		WORD_VERSION,
		WORD_VERDICT,
		WORDS
	};
	char copy[GREETING_LINE_MAX];
	const char *words[WORDS], *reason;

	split(text, copy, words, WORDS);
	if (strcmp(words[WORD_VERDICT], "no") == 0) {
		reason = text + strlen(MAGIC) + strlen(words[WORD_VERSION]) + strlen(" no");
		return *reason != '\0' ? reason + 1 : "the host refused, and gave no reason";
	}
	if (strcmp(words[WORD_VERSION], VERSION) != 0)
		return "version mismatch: the host doesn't speak version " VERSION
		       " of the protocol";
	return strcmp(words[WORD_VERDICT], "yes") == 0 ? NULL : "the host said neither yes nor no";
}

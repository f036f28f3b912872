#include "common/link/resume.h"

#include <limits.h>
#include <string.h>

#include <bsd/stdlib.h>
#include <bsd/string.h>

#include "common/words.h"
#include "common/xalloc.h"

static const char digits[] = "0123456789abcdef";

static bool copy_digits(char *to, const char *word, size_t len)
{
	return strlcpy(to, word, len + 1) == len && strspn(to, digits) == len;
}

static bool parse_ticket(struct resume_ticket *ticket, int count, char **words)
{
	return count >= 4 && copy_digits(ticket->id, words[2], RESUME_ID_LEN) &&
	       copy_digits(ticket->secret, words[3], RESUME_SECRET_LEN) &&
	       word_number(words_find(words, "keep", ""), 0, RESUME_KEEP_MAX, &ticket->keep) &&
	       word_number(words_find(words, "baud", "0"), 0, INT_MAX, &ticket->baud);
}

enum resume_event resume_read(struct resume_reader *reader, uint8_t c)
{
	static const char *const verbs[] = {"offer", "ok", "refused", "start", "resume", NULL};
	char **words = reader->line.words;
	int count, verb;

	if (c == '\0')
		return RESUME_FRAMES;
	count = c != '\r' ? mux_line_put(&reader->line, c) : 0;
	if (count < 2 || strcmp(words[0], RESUME_PREFIX) != 0 ||
	    (verb = word_choice(words[1], verbs)) < 0)
		return RESUME_NOTHING;
	if (RESUME_OFFER + verb >= RESUME_START && !parse_ticket(&reader->ticket, count, words))
		return RESUME_NOTHING;
	return RESUME_OFFER + verb;
}

static void draw_digits(char *to, size_t len)
{
	for (size_t i = 0; i < len; i++)
		to[i] = digits[arc4random_uniform(sizeof(digits) - 1)];
	to[len] = '\0';
}

void resume_draw(struct resume_ticket *ticket)
{
	draw_digits(ticket->id, RESUME_ID_LEN);
	draw_digits(ticket->secret, RESUME_SECRET_LEN);
}

char *resume_format(const struct resume_ticket *ticket, bool again)
{
	return xasprintf(RESUME_PREFIX " %s %s %s keep=%u baud=%u\n", again ? "resume" : "start",
			 ticket->id, ticket->secret, ticket->keep, ticket->baud);
}

bool resume_secret_matches(const struct resume_ticket *ticket, const char *secret)
{
	volatile unsigned difference = 0;

	if (strlen(secret) != RESUME_SECRET_LEN)
		return false;
	for (size_t i = 0; i < RESUME_SECRET_LEN; i++)
		difference |= (uint8_t)(ticket->secret[i] ^ secret[i]);
	return difference == 0;
}

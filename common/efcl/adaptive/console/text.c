#include "common/efcl/adaptive/console/text.h"

#include <string.h>

#include "common/utf8.h"

/*
 * Evidence is counted in quarters of a bit. A character's weight is the logarithm of how much more
 * often it comes in text than among random bytes, so the 256 bytes' 2^weight add up to about 256.
 */
#define QUARTERS 4
#define WEIGHT_LOWER 8 /* and space, CR and LF */
#define WEIGHT_DIGIT 6
#define WEIGHT_UPPER 4
#define WEIGHT_PUNCTUATION 3
#define WEIGHT_LF_AFTER_CR 28
#define WEIGHT_UTF8_TAIL 2 /* each byte after a character's first */

#define STAMP_DECIMALS 6
#define PANIC "Kernel panic"

static bool is_digit(uint8_t c)
{
	return c >= '0' && c <= '9';
}

/* The length of the character at `at`, or 0 if it isn't text. */
static size_t character_len(const uint8_t *at, const uint8_t *end)
{
	uint32_t code;
	int len;

	if (*at < 0x80)
		return (*at >= ' ' && *at < 0x7f) || (*at != 0 && strchr("\a\b\t\n\r\033", *at));
	len = utf8_decode(at, (size_t)(end - at), &code);
	return len > 0 && code >= 0xa0 ? (size_t)len : 0;
}

struct text text_next_run(const uint8_t *from, const uint8_t *end)
{
	struct text run;
	size_t len;

	while (from < end && character_len(from, end) == 0)
		from++;
	for (run = (struct text){from, from}; run.end < end; run.end += len)
		if ((len = character_len(run.end, end)) == 0)
			break;
	return run;
}

static int weight(uint8_t before, uint8_t c)
{
	if (c == '\n' && before == '\r')
		return WEIGHT_LF_AFTER_CR;
	if ((c >= 'a' && c <= 'z') || c == ' ' || c == '\r' || c == '\n')
		return WEIGHT_LOWER;
	if (is_digit(c))
		return WEIGHT_DIGIT;
	if (c >= 'A' && c <= 'Z')
		return WEIGHT_UPPER;
	if (c >= 0x80)
		return utf8_continues(c) ? WEIGHT_UTF8_TAIL : 0;
	return c > ' ' ? WEIGHT_PUNCTUATION : 0;
}

int text_evidence(struct text text, unsigned byte_bits)
{
	int sum = 0;

	for (const uint8_t *at = text.start; at < text.end; at++)
		sum += weight(at > text.start ? at[-1] : 0, *at) - (8 - (int)byte_bits) * QUARTERS;
	return sum / QUARTERS;
}

static size_t skip_digits(struct text *text)
{
	const uint8_t *start = text->start;

	while (text->start < text->end && is_digit(*text->start))
		text->start++;
	return (size_t)(text->start - start);
}

static bool skip(struct text *text, const char *word)
{
	size_t len = strlen(word);

	if (text_len(*text) < len || memcmp(text->start, word, len) != 0)
		return false;
	text->start += len;
	return true;
}

static bool begins_kernel_message(struct text text)
{
	if (!skip(&text, "["))
		return skip(&text, PANIC);
	while (skip(&text, " "))
		continue;
	return skip_digits(&text) > 0 && skip(&text, ".") && skip_digits(&text) == STAMP_DECIMALS &&
	       skip(&text, "]");
}

const uint8_t *text_find_kernel_message(struct text text)
{
	for (; text.start < text.end; text.start++)
		if (begins_kernel_message(text))
			return text.start;
	return NULL;
}

bool text_ends_with(struct text text, const char *suffix)
{
	size_t len = strlen(suffix);

	return text_len(text) >= len && memcmp(text.end - len, suffix, len) == 0;
}

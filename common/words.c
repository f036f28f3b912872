#include "common/words.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include <bsd/stdlib.h>
#include <bsd/string.h>

#include "common/xalloc.h"

const char *word_value(const char *word, const char *key)
{
	size_t len = strlen(key);

	return strncmp(word, key, len) == 0 && word[len] == '=' ? word + len + 1 : NULL;
}

const char *words_find(char *const *words, const char *key, const char *otherwise)
{
	for (; *words != NULL; words++)
		if (word_value(*words, key) != NULL)
			return word_value(*words, key);
	return otherwise;
}

bool word_number(const char *word, unsigned min, unsigned max, unsigned *value)
{
	const char *error;
	long long number = strtonum(word, min, max, &error);

	if (error != NULL || !isdigit((unsigned char)word[0]))
		return false;
	*value = number;
	return true;
}

bool word_real(const char *word, double min, double max, double *value)
{
	char *end;
	double number = strtod(word, &end);

	if (!isdigit((unsigned char)word[0]) || *end != '\0' || number < min || number > max)
		return false;
	*value = number;
	return true;
}

int word_choice(const char *word, const char *const *choices)
{
	for (int i = 0; choices[i] != NULL; i++)
		if (strcmp(word, choices[i]) == 0)
			return i;
	return -1;
}

bool word_key(const char *word, int *key)
{
	if (strcmp(word, "none") == 0)
		*key = -1;
	else if (strlen(word) == 1)
		*key = (unsigned char)word[0];
	else if (strlen(word) == 2 && word[0] == '^' && word[1] >= '@' && word[1] <= 'z')
		*key = word[1] & 037;
	else
		return false;
	return true;
}

char *words_join(char *const *words)
{
	size_t size = 1;
	char *text;

	for (char *const *word = words; *word != NULL; word++)
		size += strlen(*word) + 1;
	text = xcalloc(size, 1);
	for (char *const *word = words; *word != NULL; word++) {
		strlcat(text, word == words ? "" : " ", size);
		strlcat(text, *word, size);
	}
	return text;
}

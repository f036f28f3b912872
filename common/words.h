/* Parses the words of socket requests and control messages. */
#ifndef COMMON_WORDS_H
#define COMMON_WORDS_H

#include <stdbool.h>

/* Returns the value in a word "key=value", or NULL if the word has a different key. */
const char *word_value(const char *word, const char *key);
/* Returns the first value for `key` in a NULL-terminated list of words, or `otherwise`. */
const char *words_find(char *const *words, const char *key, const char *otherwise);

/* Parses an unsigned decimal from `min` to `max`. Leaves *value alone if it returns false. */
bool word_number(const char *word, unsigned min, unsigned max, unsigned *value);
/* The same, for a number that may have a fraction. */
bool word_real(const char *word, double min, double max, double *value);
/* Returns the index of `word` in a NULL-terminated list, or -1. */
int word_choice(const char *word, const char *const *choices);
/* Parses the name of a key: a character, "^X", or "none", which gives -1. */
bool word_key(const char *word, int *key);

/* Joins a NULL-terminated list with spaces. The caller frees the result. */
char *words_join(char *const *words);

#endif

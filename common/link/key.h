/* A concentrator's pre-shared key, kept in a file as 64 hexadecimal digits and a newline. */
#ifndef COMMON_LINK_KEY_H
#define COMMON_LINK_KEY_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define KEY_LEN 32

struct key {
	uint8_t bytes[KEY_LEN];
};

/*
 * These return 0, or -1 and errno with a phrase in `why` that names the file,
 * the cause and the remedy. A file that others can read or write is refused.
 */
int key_read(const char *path, struct key *key, char *why, size_t size);
/* Reads `dir`/`name`.key. A name that isn't valid never becomes a path. */
int key_find(const char *dir, const char *name, struct key *key, char *why, size_t size);
int key_check(const char *path, char *why, size_t size);

bool key_equal(const struct key *a, const struct key *b);
void key_erase(struct key *key);

#endif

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
 * These three return 0, or -1 with errno set and a message in `why` that names the file, the cause
 * and the remedy. They refuse a file that other users can read or write.
 */
int key_read(const char *path, struct key *key, char *why, size_t size);
/* Reads `dir`/`name`.key. An invalid name is refused before it is used in a path. */
int key_find(const char *dir, const char *name, struct key *key, char *why, size_t size);
/* Checks that the file holds a usable key, without returning the key. */
int key_check(const char *path, char *why, size_t size);

bool key_equal(const struct key *a, const struct key *b);
void key_erase(struct key *key);

#endif

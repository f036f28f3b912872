#include "common/link/key.h"

#include <ctype.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/name.h"
#include "common/xalloc.h"

#define FILE_MAX 2048 /* bytes: the digits in UTF-32, and more white space than any editor adds */
#define BOM "\xef\xbb\xbf"
#define WIDE_BOM 0xfeff
#define SPACE " \t\r\n\032" /* the last is DOS's end-of-file mark */

static uint8_t digit_value(char digit)
{
	return (uint8_t)(digit <= '9' ? digit - '0' : tolower((unsigned char)digit) - 'a' + 10);
}

/* `text` has `len` bytes, followed by a NUL. */
static bool parse(const char *text, size_t len, struct key *key)
{
	const char *end = text + len;

	if (strncmp(text, BOM, strlen(BOM)) == 0)
		text += strlen(BOM);
	text += strspn(text, SPACE);
	if (strspn(text, "0123456789abcdefABCDEF") != 2 * sizeof(key->bytes))
		return false;
	for (size_t i = 0; i < sizeof(key->bytes); i++, text += 2)
		key->bytes[i] = (uint8_t)(digit_value(text[0]) << 4 | digit_value(text[1]));
	return text + strspn(text, SPACE) == end;
}

/* Parses UTF-16 or UTF-32, whose code units have `width` bytes. */
static bool parse_wide(const char *bytes, size_t len, size_t width, bool big_endian,
		       struct key *key)
{
	char text[FILE_MAX / 2 + 1] = "";
	bool good = len % width == 0;
	size_t count = 0;

	for (size_t at = 0; good && at < len; at += width) {
		uint32_t unit = 0;

		for (size_t i = 0; i < width; i++)
			unit = unit << 8 | (uint8_t)bytes[at + (big_endian ? i : width - 1 - i)];
		if (at == 0 && unit == WIDE_BOM)
			continue;
		good = unit <= SCHAR_MAX;
		text[count++] = (char)unit;
	}
	good = good && parse(text, count, key);
	explicit_bzero(text, sizeof(text));
	return good;
}

/* Accepts the same encodings as a config file. iconv() would leave a copy of the key in memory. */
static bool parse_any_encoding(const char *bytes, size_t len, struct key *key)
{
	for (size_t width = 2; width <= 4; width *= 2)
		if (parse_wide(bytes, len, width, false, key) ||
		    parse_wide(bytes, len, width, true, key))
			return true;
	return parse(bytes, len, key);
}

static int unreadable(const char *path, char *why, size_t size)
{
	int error = errno;

	snprintf(why, size, "can't read the key file %s: %s", path, strerror(error));
	return error;
}

/* Returns 0 or an error number. */
static int load(int fd, const char *path, struct key *key, char *why, size_t size)
{
	char text[FILE_MAX + 1] = "";
	struct stat st;
	ssize_t len;
	bool good;

	if (fstat(fd, &st) == -1)
		return unreadable(path, why, size);
	if (!S_ISREG(st.st_mode)) {
		snprintf(why, size, "the key file %s is not a regular file", path);
		return EINVAL;
	}
	if (st.st_mode & (S_IROTH | S_IWOTH)) {
		snprintf(why, size, "others can %s the key file %s; run chmod o= %s",
			 st.st_mode & S_IROTH ? "read" : "write", path, path);
		return EPERM;
	}
	len = read(fd, text, FILE_MAX);
	if (len == -1)
		return unreadable(path, why, size);
	good = len < FILE_MAX && parse_any_encoding(text, len, key);
	explicit_bzero(text, sizeof(text));
	if (good)
		return 0;
	snprintf(why, size,
		 "the key file %s is not %d hexadecimal digits; make one with chioctl keygen", path,
		 2 * KEY_LEN);
	return EINVAL;
}

int key_read(const char *path, struct key *key, char *why, size_t size)
{
	/* Without O_NONBLOCK, a FIFO at this path would block the daemon. */
	int fd = open(path, O_RDONLY | O_NONBLOCK | O_NOCTTY | O_CLOEXEC), error;

	if (fd == -1) {
		error = unreadable(path, why, size);
	} else {
		error = load(fd, path, key, why, size);
		close(fd);
	}
	if (error == 0)
		return 0;
	key_erase(key);
	errno = error;
	return -1;
}

int key_find(const char *dir, const char *name, struct key *key, char *why, size_t size)
{
	char *path;
	int result;

	if (!name_valid(name)) {
		snprintf(why, size, "a concentrator's name is " NAME_RULE);
		errno = EINVAL;
		return -1;
	}
	path = xasprintf("%s/%s.key", dir, name);
	result = key_read(path, key, why, size);
	free(path);
	return result;
}

int key_check(const char *path, char *why, size_t size)
{
	struct key key;
	int result = key_read(path, &key, why, size);

	key_erase(&key);
	return result;
}

/* Both keys come from our own files, so a peer learns nothing from how long this takes. */
bool key_equal(const struct key *a, const struct key *b)
{
	return memcmp(a->bytes, b->bytes, sizeof(a->bytes)) == 0;
}

void key_erase(struct key *key)
{
	explicit_bzero(key, sizeof(*key));
}

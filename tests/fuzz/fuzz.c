#include "tests/fuzz/fuzz.h"

#include <fcntl.h>
#include <ftw.h>
#include <limits.h>
#include <malloc.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <unistd.h>

#include "common/efcl/adaptive/wire/crc32c.h"
#include "common/xalloc.h"

/* AddressSanitizer has a heap of its own, of which mallinfo2() knows nothing. */
size_t __sanitizer_get_current_allocated_bytes(void) __attribute__((weak));

static char folder[] = "/tmp/bcc.fuzz.XXXXXX";

static struct {
	FILE *real, *stream;
	char text[65536];
	size_t len, lines;
} kept;

uint8_t script_byte(struct script *script)
{
	struct bytes byte = script_take(script, 1);

	return byte.len > 0 ? byte.data[0] : 0;
}

uint32_t script_number(struct script *script)
{
	uint32_t number = 0;
	uint8_t byte = 0x80;

	for (unsigned shift = 0; shift < 32 && byte >= 0x80; shift += 7) {
		byte = script_byte(script);
		number |= (uint32_t)(byte & 0x7f) << shift;
	}
	return number;
}

struct bytes script_take(struct script *script, size_t len)
{
	struct bytes taken = {script->next, MIN(len, script->left)};

	script->next += taken.len;
	script->left -= taken.len;
	return taken;
}

struct bytes script_until(struct script *script, uint8_t end)
{
	const uint8_t *found = memchr(script->next, end, script->left);
	struct bytes taken = script_take(script, found ? (size_t)(found - script->next) : SIZE_MAX);

	script_byte(script);
	return taken;
}

char *script_text(struct script *script, uint8_t end)
{
	struct bytes text = script_until(script, end);

	return xcheck(strndup((const char *)text.data, text.len));
}

void fuzz_fail(const char *file, int line, const char *condition)
{
	dprintf(STDERR_FILENO, "%s:%d: not so: %s\n", file, line, condition);
	abort();
}

void fuzz_touch(const void *data, size_t len)
{
	static volatile uint32_t sum;

	sum = crc32c(sum, data, len);
}

bool fuzz_printable(const void *text, size_t len)
{
	for (const uint8_t *c = text; len > 0; c++, len--)
		if (*c < ' ' || *c > '~')
			return false;
	return true;
}

size_t fuzz_memory(void)
{
	if (__sanitizer_get_current_allocated_bytes != NULL)
		return __sanitizer_get_current_allocated_bytes();

	struct mallinfo2 heap = mallinfo2();

	return heap.uordblks + heap.hblkhd;
}

static int remove_entry(const char *path, const struct stat *st, int type, struct FTW *place)
{
	return remove(path);
}

static void remove_folder(void)
{
	nftw(folder, remove_entry, 8, FTW_DEPTH | FTW_PHYS);
}

const char *fuzz_folder(void)
{
	static bool made;

	if (!made) {
		require(mkdtemp(folder) != NULL);
		atexit(remove_folder);
		made = true;
	}
	return folder;
}

const char *fuzz_file(const char *name, const void *data, size_t len)
{
	static char path[PATH_MAX];
	int fd;

	snprintf(path, sizeof(path), "%s/%s", fuzz_folder(), name);
	unlink(path); /* truncating it would make ext4 write it to the disk */
	fd = open(path, O_WRONLY | O_CREAT | O_CLOEXEC, 0600);
	require(fd >= 0 && write(fd, data, len) == (ssize_t)len);
	close(fd);
	return path;
}

/* The stream is unbuffered, so a message comes in one piece unless it is very long. */
static ssize_t keep(void *cookie, const char *text, size_t len)
{
	bool ends = len > 0 && text[len - 1] == '\n';

	if (getenv("FUZZ_LOG") != NULL)
		fwrite(text, 1, len, kept.real);
	require(fuzz_printable(text, len - ends) && len < sizeof(kept.text));
	if (kept.len + len >= sizeof(kept.text))
		kept.len = 0;
	memcpy(kept.text + kept.len, text, len);
	kept.len += len;
	kept.lines += ends;
	return (ssize_t)len;
}

void fuzz_log_begin(void)
{
	if (kept.stream == NULL) {
		kept.real = stderr;
		kept.stream =
			xcheck(fopencookie(NULL, "w", (cookie_io_functions_t){.write = keep}));
		setvbuf(kept.stream, NULL, _IONBF, 0);
	}
	kept.len = kept.lines = 0;
	stderr = kept.stream;
}

void fuzz_log_end(void)
{
	stderr = kept.real;
}

const char *fuzz_log(void)
{
	kept.text[kept.len] = '\0';
	return kept.text;
}

size_t fuzz_log_lines(void)
{
	return kept.lines;
}

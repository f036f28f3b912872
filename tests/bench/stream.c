/* The two ends of one line: a checked stream, one-byte writes, and a byte there and back. */
#include <err.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <termios.h>
#include <unistd.h>

#include "common/efcl/prng.h"
#include "common/loop.h"
#include "tests/bench/drive.h"

#define CHUNK 65536
#define PERIOD 1048573       /* bytes; a prime, so that no lost block goes unnoticed */
#define WARM_UP (200 * MSEC) /* not counted: windows open and buffers fill */
#define PINGS_MAX 1000000

static uint8_t pattern[PERIOD];

static void make_pattern(void)
{
	uint64_t prng = 1;

	for (size_t i = 0; i < PERIOD; i++)
		pattern[i] = (uint8_t)prng_next(&prng);
}

static size_t put(int fd, const void *buf, size_t len)
{
	ssize_t done = write(fd, buf, len);

	if (done == -1)
		err(1, "can't write");
	return (size_t)done;
}

static size_t get(void *buf, size_t room)
{
	ssize_t len = read(STDIN_FILENO, buf, room);

	if (len == -1)
		err(1, "can't read");
	if (len == 0)
		errx(1, "the line was hung up");
	return (size_t)len;
}

static void await_start(void)
{
	struct termios modes;
	char key;

	if (tcgetattr(STDIN_FILENO, &modes) == -1)
		err(1, "standard input");
	cfmakeraw(&modes);
	if (tcsetattr(STDIN_FILENO, TCSANOW, &modes) == -1)
		err(1, "standard input");
	put(STDOUT_FILENO, "READY", 5);
	get(&key, 1);
}

void stream_source(char **args)
{
	make_pattern();
	await_start();
	for (size_t at = 0;; at %= PERIOD)
		at += put(STDOUT_FILENO, pattern + at, MIN(CHUNK, PERIOD - at));
}

void stream_dribble(char **args)
{
	int count = drive_number(args[0]);

	await_start();
	for (int i = 0; i < count; i++)
		put(STDOUT_FILENO, "x", 1);
	pause();
}

/* Reads on from `total` bytes until the time, and returns the new total. */
static uint64_t check_until(uint64_t total, usec end)
{
	static uint8_t buf[CHUNK];

	while (loop_now() < end) {
		size_t at = total % PERIOD, len = get(buf, MIN(CHUNK, PERIOD - at));

		if (memcmp(buf, pattern + at, len) != 0)
			errx(1, "the stream is wrong after %" PRIu64 " bytes", total);
		total += len;
	}
	return total;
}

void stream_sink(char **args)
{
	usec span = drive_number(args[0]) * MSEC;

	make_pattern();
	put(STDIN_FILENO, "g", 1);

	uint64_t before = check_until(0, loop_now() + WARM_UP);
	usec start = loop_now();
	uint64_t total = check_until(before, start + span);

	printf("rate=%f bytes=%" PRIu64 "\n",
	       (double)(total - before) * SEC / (double)(loop_now() - start), total);
}

static int by_length(const void *a, const void *b)
{
	const usec *x = a, *y = b;

	return (*x > *y) - (*x < *y);
}

void stream_ping(char **args)
{
	static usec trips[PINGS_MAX];
	usec end = loop_now() + drive_number(args[0]) * MSEC;
	size_t count = 0;

	do {
		char key = (char)('a' + count % 26), back[2];
		usec start = loop_now();

		put(STDIN_FILENO, &key, 1);
		if (get(back, sizeof(back)) != 1 || back[0] != key)
			errx(1, "key %zu came back wrong", count);
		trips[count++] = loop_now() - start;
	} while (count < PINGS_MAX && loop_now() < end);
	qsort(trips, count, sizeof(trips[0]), by_length);
	printf("median_us=%" PRId64 " keys=%zu\n", trips[count / 2], count);
}

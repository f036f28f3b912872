/*
 * The terminals and the socket programs of many lines, lab/tty0 and on. Each second every line has
 * a key typed and four characters written, in one write or several, all evenly spaced in time.
 */
#include <err.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <termios.h>
#include <unistd.h>

#include <event2/buffer.h>

#include "common/loop.h"
#include "common/xalloc.h"
#include "tests/bench/drive.h"

#define OUTPUT 4        /* characters a second on a line */
#define SETTLE SEC      /* for the calls to begin */
#define DRAIN (2 * SEC) /* for the last characters to arrive */
#define STRIDE 7919     /* a prime: neighbouring turns go to lines far apart */
#define READ_SIZE 256

struct line {
	int terminal, program;
	struct evbuffer *replies;
};

static struct line *lines;
static long line_count, writes, turn, turns;
static long typed, taken, written, shown; /* characters */
static usec start;
static struct event *timer;

static void put(int fd, const char *text)
{
	if (write(fd, text, strlen(text)) != (ssize_t)strlen(text))
		err(1, "can't write");
}

static void on_terminal(evutil_socket_t fd, short what, void *arg)
{
	char buf[READ_SIZE];
	ssize_t len = read(fd, buf, sizeof(buf));

	if (len <= 0)
		errx(1, "a terminal was hung up");
	shown += len;
}

/* Keys are never line ends, so a payload reads as one more line. */
static void on_program(evutil_socket_t fd, short what, void *arg)
{
	struct line *line = arg;
	char *reply;

	if (evbuffer_read(line->replies, fd, READ_SIZE) <= 0)
		errx(1, "chiod closed a connection");
	while ((reply = evbuffer_readln(line->replies, NULL, EVBUFFER_EOL_LF)) != NULL) {
		if (strncmp(reply, "error", 5) == 0)
			errx(1, "%s", reply);
		if (strcmp(reply, "event input") == 0)
			put(fd, "read 80\n");
		taken += (long)strspn(reply, "K");
		free(reply);
	}
}

static void open_line(struct line *line, long n, const char *socket_path, const char *pty_dir)
{
	struct sockaddr_un address = {.sun_family = AF_UNIX};
	char *path = xasprintf("%s/tty%ld", pty_dir, n);

	snprintf(address.sun_path, sizeof(address.sun_path), "%s", socket_path);
	line->program = socket(AF_UNIX, SOCK_STREAM, 0);
	if (connect(line->program, (struct sockaddr *)&address, sizeof(address)) == -1)
		err(1, "%s", socket_path);
	dprintf(line->program, "open lab/tty%ld\nset break=none echo=off wake=any\nread 80\n", n);
	line->terminal = open(path, O_RDWR | O_NOCTTY);
	if (line->terminal == -1 || tcflush(line->terminal, TCIFLUSH) == -1)
		err(1, "%s", path);
	free(path);
	line->replies = xcheck(evbuffer_new());
	loop_enable(loop_watch(line->terminal, EV_READ, on_terminal, line), true);
	loop_enable(loop_watch(line->program, EV_READ, on_program, line), true);
}

/* Of each writes + 1 turns, one is a key and the rest are writes. */
static void take_turn(void)
{
	long kind = turn % (writes + 1), size = OUTPUT / writes;
	struct line *line = &lines[(turn / (writes + 1) + kind * STRIDE) % line_count];
	char request[sizeof("write 4\nxxxx\n")];

	if (kind == 0) {
		put(line->terminal, "K");
		typed++;
		return;
	}
	snprintf(request, sizeof(request), "write %c\n%.*s\n", (int)('0' + size), (int)size,
		 "xxxx");
	put(line->program, request);
	written += size;
}

static void on_timer(evutil_socket_t fd, short what, void *arg)
{
	usec now = loop_now();

	if (turn == 0)
		puts("begun");
	for (; turn < turns; turn++) {
		usec due = start + turn * SEC / (line_count * (writes + 1));

		if (due > now) {
			loop_at(timer, due);
			return;
		}
		take_turn();
	}
	puts("ended");
}

void load_run(char **args)
{
	usec span = drive_number(args[4]) * MSEC;

	line_count = drive_number(args[2]);
	writes = drive_number(args[3]);
	if (OUTPUT % writes != 0)
		errx(2, "%d characters don't make %ld equal writes", OUTPUT, writes);
	turns = span * line_count * (writes + 1) / SEC;
	lines = xcalloc((size_t)line_count, sizeof(*lines));
	for (long n = 0; n < line_count; n++)
		open_line(&lines[n], n, args[0], args[1]);

	start = loop_now() + SETTLE;
	timer = loop_timer(on_timer, NULL);
	loop_at(timer, start);
	while (turn < turns)
		event_base_loop(loop_base(), EVLOOP_ONCE);
	event_base_loopexit(loop_base(), &(struct timeval){.tv_sec = DRAIN / SEC});
	while ((taken < typed || shown < written) && !event_base_got_exit(loop_base()))
		event_base_loop(loop_base(), EVLOOP_ONCE);
	if (taken != typed || shown != written)
		errx(1, "%ld of %ld keys were read and %ld of %ld characters shown", taken, typed,
		     shown, written);
}

/*
 * A chat room with non-blocking calls: many lines in one process, on a connection each.
 *
 *     cc -o chat chat.c $(pkg-config --cflags --libs libchio)
 *     ./chat 'lab/tty*'
 *
 * The room never waits for a slow terminal. That member misses messages, and is told how many.
 */
#include <chio.h>
#include <poll.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define MEMBERS_MAX 256
#define MESSAGE_MAX 400 /* bytes */

struct member {
	struct chio *c; /* NULL if this slot is unused */
	bool present, full, reading;
	unsigned missed;
	size_t len;
	char typed[MESSAGE_MAX];
};

static struct member room[MEMBERS_MAX];
static struct member *accepting; /* the slot that is waiting for the next call */

static void tell(struct member *m, const char *text)
{
	if (m->full || chio_submit_write(m->c, text, strlen(text)) < 0)
		m->missed++;
}

static void announce(const struct member *from, const char *verb, int len)
{
	char text[MESSAGE_MAX + 128];

	snprintf(text, sizeof(text), "%s%s%.*s\r\n", chio_line(from->c), verb, len, from->typed);
	for (struct member *m = room; m < room + MEMBERS_MAX; m++)
		if (m->present && m != from)
			tell(m, text);
}

/* Only printable ASCII is passed on, so that nobody can send escape sequences to the others. */
static void take_key(struct member *m, char key)
{
	if (key >= ' ' && key <= '~')
		m->typed[m->len++] = key;
	if ((key == '\b' || key == '\177') && m->len > 0) {
		m->len--;
		tell(m, key == '\b' ? " \b" : "\b \b");
	}
	if (m->len == MESSAGE_MAX || (m->len > 0 && (key == '\r' || key == '\n'))) {
		announce(m, ": ", (int)m->len);
		m->len = 0;
	}
}

static void request_read(struct member *m)
{
	if (!m->reading)
		m->reading = chio_submit(m->c, "read %d", MESSAGE_MAX) == 0;
}

static void catch_up(struct member *m)
{
	char text[64];

	m->full = false;
	if (m->present && m->missed > 0) {
		snprintf(text, sizeof(text), "[you missed %u]\r\n", m->missed);
		m->missed = 0;
		tell(m, text);
	}
}

/* Handles a reply or an event. Returns false when the member's call has ended. */
static bool handle(struct member *m, const struct chio_msg *msg)
{
	size_t len;
	const char *keys = chio_msg_data(msg, &len);

	switch (chio_msg_kind(msg)) {
	case CHIO_EVENT_ACCEPT:
		accepting = NULL;
		m->present = true;
		tell(m, "Welcome to the room.\r\n");
		announce(m, " has joined", 0);
		request_read(m);
		break;
	case CHIO_EVENT_INPUT:
		request_read(m);
		break;
	case CHIO_REPLY_DATA:
		m->reading = false;
		for (size_t i = 0; i < len; i++)
			take_key(m, keys[i]);
		if (chio_msg_why(msg) == CHIO_WHY_EOF)
			return false;
		/*
		 * Keep reading until no input is left, since only then does the DCC resume echoing.
		 */
		if (chio_msg_why(msg) != CHIO_WHY_EMPTY)
			request_read(m);
		break;
	case CHIO_REPLY_FULL:
		m->full = true;
		break;
	case CHIO_EVENT_OUTPUT:
		catch_up(m);
		break;
	case CHIO_EVENT_HANGUP:
		/* Discard output written since the hang-up, or the next call would get it. */
		m->present = false;
		chio_submit(m->c, "flush output");
		break;
	case CHIO_REPLY_ERROR:
		fprintf(stderr, "chat: %s\n", chio_msg_text(msg));
		exit(1);
	default:
		break;
	}
	return true;
}

static void serve(struct member *m)
{
	const struct chio_msg *msg;
	int rc;

	while ((rc = chio_next(m->c, &msg)) == 0 && handle(m, msg))
		continue;
	if (rc == CHIO_EAGAIN)
		return;
	if (rc < 0) {
		fprintf(stderr, "chat: %s\n", chio_errmsg(m->c));
		exit(1);
	}
	announce(m, " has left", 0);
	chio_disconnect(m->c);
	*m = (struct member){0};
}

static void start_accepting(const char *glob)
{
	for (struct member *m = room; !accepting && m < room + MEMBERS_MAX; m++) {
		if (m->c)
			continue;
		accepting = m;
		m->c = chio_connect(NULL);
		if (!m->c) {
			perror(chio_default_socket());
			exit(1);
		}
		if (chio_submit(m->c, "accept %s", glob) < 0) {
			fprintf(stderr, "chat: %s\n", chio_errmsg(m->c));
			exit(1);
		}
	}
}

int main(int argc, char **argv)
{
	struct pollfd fds[MEMBERS_MAX];

	if (argc != 2) {
		fputs("usage: chat GLOB\n", stderr);
		return 2;
	}
	for (;;) {
		start_accepting(argv[1]);
		for (int i = 0; i < MEMBERS_MAX; i++) {
			fds[i].fd = room[i].c ? chio_fd(room[i].c) : -1;
			fds[i].events = (short)(room[i].c ? chio_poll_events(room[i].c) : 0);
		}
		if (poll(fds, MEMBERS_MAX, -1) < 0)
			continue;
		for (int i = 0; i < MEMBERS_MAX; i++)
			if (room[i].c && fds[i].revents)
				serve(&room[i]);
	}
}

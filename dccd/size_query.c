#include "dccd/size_query.h"

#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

#include "common/loop.h"
#include "common/xalloc.h"

/* Save the cursor, move it as far as it will go, report its position, and restore it. */
#define QUESTION "\0337\033[999;999H\033[6n\0338"
#define FARTHEST 999

#define WAIT_TIME (700 * MSEC) /* the most that the start of a call is put off */
/* A later answer is still taken. After this, it is more likely meant for the line's program. */
#define LISTEN_TIME (4 * SEC)
#define HOLD_TIME (500 * MSEC) /* for the rest of an answer, before its start is taken for keys */

struct size_query {
	const struct size_query_user *user;
	void *arg;
	struct event *wait_timer; /* NULL once waited() has been called */
	struct event *hold_timer;
	usec listen_until;
	bool listening;
	char held[sizeof("\033[999;999R")]; /* what may be the start of an answer, and a NUL */
};

enum match {
	MATCH_NO,
	MATCH_SO_FAR,
	MATCH_WHOLE,
};

/* Matches ESC [ ROWS ; COLUMNS R. */
static enum match match_answer(const char *text, unsigned size[2])
{
	size_t numbers = 0;

	for (const char *form = "\033[#;#R"; *form != '\0'; form++) {
		size_t digits = strspn(text, "0123456789");

		if (*text == '\0')
			return MATCH_SO_FAR;
		if (*form != '#') {
			if (*text++ != *form)
				return MATCH_NO;
		} else if (digits == 0 || digits > 3) {
			return MATCH_NO;
		} else {
			size[numbers++] = (unsigned)strtoul(text, NULL, 10);
			text += digits;
		}
	}
	/* With Shift or Ctrl, the F3 key sends this form with a row of 1. */
	return size[0] > 1 ? MATCH_WHOLE : MATCH_NO;
}

static void stop_waiting(struct size_query *query)
{
	if (query->wait_timer == NULL)
		return;
	loop_free(&query->wait_timer);
	query->user->waited(query->arg);
}

void size_query_release_keys(struct size_query *query)
{
	if (query->held[0] != '\0')
		query->user->keys(query->arg, (const uint8_t *)query->held, strlen(query->held));
	query->held[0] = '\0';
}

static void take_answer(struct size_query *query, unsigned rows, unsigned cols)
{
	query->held[0] = '\0';
	query->listening = false;
	/* A terminal that lets the cursor go all the way has not told us where its edges are. */
	if (cols > 0 && cols < FARTHEST && rows < FARTHEST)
		query->user->size(query->arg, rows, cols);
	stop_waiting(query);
}

/* Returns false if `key` is no part of an answer. */
static bool hold(struct size_query *query, uint8_t key)
{
	size_t len = strlen(query->held);
	unsigned size[2] = {0};
	enum match match;

	query->held[len] = (char)key;
	query->held[len + 1] = '\0';
	match = key != '\0' ? match_answer(query->held, size) : MATCH_NO;
	if (match == MATCH_NO)
		query->held[len] = '\0';
	else if (match == MATCH_WHOLE)
		take_answer(query, size[0], size[1]);
	return match != MATCH_NO;
}

void size_query_keys(struct size_query *query, const uint8_t *keys, size_t len)
{
	const uint8_t *end = keys + len;

	if (query->held[0] == '\0' && loop_now() >= query->listen_until)
		query->listening = false;
	while (keys < end && query->listening) {
		const uint8_t *escape;

		if (hold(query, *keys)) {
			keys++;
		} else if (query->held[0] != '\0') {
			size_query_release_keys(query);
		} else if ((escape = memchr(keys, '\033', (size_t)(end - keys))) != NULL) {
			query->user->keys(query->arg, keys, (size_t)(escape - keys));
			keys = escape;
		} else {
			break;
		}
	}
	if (keys < end)
		query->user->keys(query->arg, keys, (size_t)(end - keys));
	if (query->held[0] != '\0')
		loop_at(query->hold_timer, loop_now() + HOLD_TIME);
}

static void on_wait_timer(evutil_socket_t fd, short what, void *arg)
{
	stop_waiting(arg);
}

static void on_hold_timer(evutil_socket_t fd, short what, void *arg)
{
	size_query_release_keys(arg);
}

struct size_query *size_query_create(const struct size_query_user *user, void *arg)
{
	struct size_query *query = xcalloc(1, sizeof(*query));

	query->user = user;
	query->arg = arg;
	query->wait_timer = loop_timer(on_wait_timer, query);
	query->hold_timer = loop_timer(on_hold_timer, query);
	query->listen_until = loop_now() + LISTEN_TIME;
	query->listening = true;
	loop_at(query->wait_timer, loop_now() + WAIT_TIME);
	user->write(arg, QUESTION);
	return query;
}

void size_query_destroy(struct size_query *query)
{
	if (query == NULL)
		return;
	size_query_release_keys(query);
	stop_waiting(query);
	loop_free(&query->hold_timer);
	free(query);
}

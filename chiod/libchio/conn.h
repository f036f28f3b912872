/*
 * A connection: the socket, its queues, and what the library remembers between calls.
 *
 * Requests are numbered from 1, and replies come in the same order. A blocking call that gives up
 * on its reply leaves the number behind, so that the reply is recognised when it does come: a late
 * read's bytes are held for the next read, and any other late reply is dropped.
 */
#ifndef CHIOD_LIBCHIO_CONN_H
#define CHIOD_LIBCHIO_CONN_H

#include <stdarg.h>
#include <stdbool.h>
#include <stdint.h>

#include "chiod/libchio/chio.h"
#include "chiod/libchio/msg.h"
#include "common/buffer.h"

/* Bytes in a request's line, as docs/socket.md limits it. */
#define CONN_REQUEST_MAX 1024
/* Bytes kept of a line's name, which is two names of 32 at most. */
#define CONN_NAME_SIZE 128
#define CONN_EVENT_KINDS (CHIO_EVENT_DATA - CHIO_EVENT_OTHER + 1)

/* Deadlines are microseconds of the monotonic clock. */
#define CONN_NEVER INT64_MAX

struct chio {
	int fd;
	int fatal; /* the error that finished the connection, or 0 */
	int fatal_errno;
	int reply_timeout;
	char errmsg[256];

	struct buffer in, out;
	struct chio_msg msg;
	uint64_t sent, answered;
	uint64_t last_blocking; /* replies up to this one are not for chio_next() */
	uint64_t last_read;     /* the request whose reply goes to held */

	/* Events that came during blocking calls: the latest of each kind, oldest first. */
	enum chio_kind events[CONN_EVENT_KINDS];
	size_t nevents;
	struct buffer watched;

	char line[CONN_NAME_SIZE];
	char glob[CONN_REQUEST_MAX]; /* of an accept that hasn't been reported, or "" */
	bool full;                   /* from "ok full" to "event output" */
	unsigned hangups;

	/* The last read's bytes that the caller hasn't had, and why it stopped. */
	struct buffer held;
	enum chio_why held_why;
	bool holding;

	/* The line being read. */
	struct buffer typed;
	bool overflow;
	bool after_cr;
	char prompt_end; /* the last byte written */
};

/* Sets chio_errmsg() and returns error. A null text stands for chio_strerror()'s. */
int chio_conn_fail(struct chio *c, int error, const char *text);
/* The same, for an error that finishes the connection. */
int chio_conn_die(struct chio *c, int error, const char *text);

int chio_conn_vsubmit(struct chio *c, const char *format, va_list args) CHIO_PRINTF(2, 0);
int64_t chio_conn_deadline(int timeout);
bool chio_conn_expired(int64_t deadline);
/* Waits for one message from the socket and leaves it in c->msg. An event is also remembered. */
int chio_conn_step(struct chio *c, int64_t deadline);
/* Forgets a remembered event, and tells whether there was one. */
bool chio_conn_take_event(struct chio *c, enum chio_kind kind);
void chio_conn_forget_input(struct chio *c);

#endif
